"""Adjacency matrices, and adjacency lists."""

import unicodedata
from collections.abc import Iterator

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.tables.layout import MAX_TITLE_ROWS
from topologies.table import Row, from_spreadsheet, is_number, read_numbers, read_rows

_NO_LINK = ("", "-", "inf", "∞", "na", "n/a", "nan")


def read_list(text: str) -> Draft:
    """Each row names a node and then its neighbours."""
    draft = Draft(declares_nodes=False)
    for row in read_rows(text):
        if any(cell.startswith("{") for cell in row.cells):
            raise row.error("a multiline adjacency list is not read; expected only nodes")
        node, *neighbours = map(from_spreadsheet, filter(None, row.cells))
        node = node if node.endswith("::") else node.removesuffix(":")
        draft.add_node(node, {})
        for neighbour in neighbours:
            draft.add_link(node, neighbour, {})
    return draft


def read_matrix(text: str) -> Draft:
    rows = read_rows(text)
    if draft := labelled_matrix(rows):
        return draft
    if rows and len(rows[0].cells) == len(rows) - 1:
        labels = rows[0].cells
        rows = rows[1:]
    else:
        labels = [str(number) for number in range(len(rows))]
    for row in rows:
        if len(row.cells) != len(rows):
            raise row.error(f"expected the {len(rows)} cells of a square matrix")
    named = [Row(line, [label, *cells]) for label, (line, cells) in zip(labels, rows, strict=True)]
    return _draft(labels, named)


def labelled_matrix(rows: list[Row]) -> Draft | None:
    """Read the rows as a matrix, if a header names the same nodes as the first column below it."""
    for position, (_, header) in enumerate(rows[:MAX_TITLE_ROWS]):
        size = len(rows) - position - 1
        if size < 2 or len(header) not in (size, size + 1):
            continue
        body = rows[position + 1 :]
        by_folded = {_folded(row.cells[0]): row.cells[0] for row in body}
        labels = [by_folded.get(_folded(cell), cell) for cell in header[-size:]]
        if len(by_folded) < size:  # Some names differ only in case.
            labels = header[-size:]
        is_full = size > 3 and all(len(row.cells) == size + 1 for row in body)
        known = set(labels)
        if strays := [row for row in body if row.cells[0] not in known]:
            if (is_full or not header[0]) and 2 * len(strays) < size:
                raise strays[0].error("expected a label from the header of this adjacency matrix")
            continue
        if len(set(header)) < len(header) or len({row.cells[0] for row in body}) < size:
            continue
        if header[0] and not is_full and not _is_clearly_a_matrix(header, labels, body):
            continue
        draft = _draft(labels, body)
        if position:
            draft.notes.append(f"skipped {position} title row(s), from line {rows[0].line}")
        return draft
    return None


def entries(labels: list[str], body: list[Row], what: str) -> Iterator[tuple[str, str, float]]:
    """Yield the row's label, the column's label and the number of each cell that has one."""
    cells = []
    for row in body:
        if len(row.cells) > len(labels) + 1:
            raise InputError(f"line {row.line}: more cells than the header has")
        filled = zip(labels, row.cells[1:], strict=False)
        cells += [(row, label, cell) for label, cell in filled if cell.lower() not in _NO_LINK]
    numbers = read_numbers([(row.line, cell) for row, _, cell in cells], what)
    for (row, label, _), number in zip(cells, numbers, strict=True):
        yield from_spreadsheet(row.cells[0]), from_spreadsheet(label), number


def _folded(label: str) -> str:
    return unicodedata.normalize("NFC", label).casefold()


def _is_clearly_a_matrix(header: list[str], labels: list[str], body: list[Row]) -> bool:
    """Edge lists and adjacency lists can have the labels of a matrix, but not its diagonal."""
    column = {label: place for place, label in enumerate(labels, 1)}
    diagonal = (row.cells[column[row.cells[0]] : column[row.cells[0]] + 1] for row in body)
    return (
        all(
            not cell or cell[0].lower() in _NO_LINK or not cell[0].strip("0.,") for cell in diagonal
        )
        and all(is_number(c) or c.lower() in _NO_LINK for row in body for c in row.cells[1:])
        and any(len(row.cells) > len(body) for row in body)
        and not (len(header) > len(body) and is_number(header[0]))
    )


def _draft(labels: list[str], body: list[Row]) -> Draft:
    costs = {(a, b): cost for a, b, cost in entries(labels, body, "cost") if cost}
    draft = Draft(mirrored=all(costs.get((b, a)) == cost for (a, b), cost in costs.items()))
    for label in labels:
        draft.add_node(from_spreadsheet(label), {})
    weighted = any(cost != 1 for cost in costs.values())
    for (a, b), cost in costs.items():
        if a <= b or not draft.mirrored:
            draft.add_link(a, b, {"weight": cost} if weighted else {})
    return draft
