"""Edge lists and CSV: two nodes a row, then a cost or named columns."""

import ast
import warnings
from collections.abc import Sequence
from typing import Any

from topologies.costs import StatedLink
from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.tables import lookalikes
from topologies.formats.tables.adjacency import labelled_matrix
from topologies.formats.tables.layout import ASK, Layout, find_layout, given_layout
from topologies.limits import check_size
from topologies.table import Row, from_spreadsheet, is_number, read_numbers, read_rows

_NO_VALUE = ("", "na", "n/a", "nan", "null", "none", "-", "#n/a")


def read(text: str, columns: str | Sequence[str | int] | None = None) -> Draft:
    """Read a text that the user says is an edge list."""
    rows = _rows(text)
    notes = list[str]()
    layout = given_layout(rows, columns, notes) if columns else find_layout(rows, text, notes)
    body = rows[layout.start :]
    if layout.header is None:
        ends = [
            Row(line, [c for p in layout.ends for c in cells[p : p + 1]]) for line, cells in body
        ]
        lookalikes.note_doubtful_first_link(ends, notes)
    return _draft(body, layout, notes)


def read_unnamed(text: str) -> Draft:
    """Read a text that no format has claimed, if it shows no sign of being something else."""
    rows = _rows(text)
    notes = list[str]()
    if matrix := labelled_matrix(rows):
        return matrix
    rows = lookalikes.split_at_spaces(rows) if "\t" in text else rows
    lookalikes.refuse_other_shapes(rows)
    rows = lookalikes.without_counts(rows, notes)
    layout = find_layout(rows, text, notes)
    body = rows[layout.start :]
    if body and layout.header is None and layout.ends == (0, 1):
        body = lookalikes.without_counts(body, notes) if layout.start else body
        lookalikes.refuse_odd_cells(body)
        lookalikes.note_doubtful_first_link(body, notes)
    lookalikes.note_comments_among(rows, text, notes)
    draft = _draft(body, layout, notes)
    if not lookalikes.split_off_ports(draft):
        lookalikes.check_joined(body, layout.ends, text, draft.notes)
    return draft


def read_pairs(rows: list[Row], layout: Layout) -> list[StatedLink]:
    """Return each row's two nodes, and its other cells by the name of their column."""
    first, second = layout.ends
    rows = [row for row in rows if not layout.header or row.cells != layout.header.cells]
    ends = {cell for row in rows for place in layout.ends for cell in row.cells[place : place + 1]}
    check_size(len(ends), len(rows))
    # pandas and spreadsheets turn a column of whole numbers into 1.0, 2.0.
    ending = ".0" if all(end.removesuffix(".0").isdecimal() for end in ends) else ""
    links: list[tuple[str, str, dict[str, Any]]] = []
    for row in rows:
        if len(row.cells) <= max(first, second) or not (row.cells[first] and row.cells[second]):
            raise row.error("expected two nodes")
        source, target = (from_spreadsheet(row.cells[k]).removesuffix(ending) for k in layout.ends)
        links.append((source, target, _attributes(row, layout)))
    for name in set(layout.names):
        _convert_column(name, rows, [attributes for _, _, attributes in links])
    return list(links)


def _rows(text: str) -> list[Row]:
    if not (rows := read_rows(text)):
        raise InputError("the file holds only comments and blank rows")
    return rows


def _draft(body: list[Row], layout: Layout, notes: list[str]) -> Draft:
    draft = Draft(notes=notes, declares_nodes=False)
    links = read_pairs(body, layout)
    is_literal = any(_has_literal(row, layout) for row in body)
    values = [attributes["weight"] for _, _, attributes in links if "weight" in attributes]
    if layout.guessed and values and not is_literal:
        if layout.header and not any(isinstance(value, float) for value in values):
            links = [(a, b, {"type": each.get("weight")}) for a, b, each in links]
        elif lookalikes.are_times(values):
            links = [(a, b, {"time": each.get("weight")}) for a, b, each in links]
            draft.cost_guesses.append(f"{layout.guessed} looks like a time, and is no cost")
        else:
            note = f"took {layout.guessed} as the cost (--weight none ignores it)"
            draft.cost_guesses.append(note)
    for link in links:
        draft.add_link(*link)
    return draft


def _has_literal(row: Row, layout: Layout) -> bool:
    return layout.header is None and len(row.cells) > 2 and row.cells[2].startswith("{")


def _attributes(row: Row, layout: Layout) -> dict[str, Any]:
    if _has_literal(row, layout):
        return _literal(row.line, " ".join(row.cells[2:]))
    if len(row.cells) > len(layout.names):
        raise InputError(
            f"line {row.line}: {len(row.cells)} cells, where {len(layout.names)} at most are "
            f"expected; add a header row (source, target, cost, …), or {ASK}"
        )
    return {
        name: cell
        for place, (name, cell) in enumerate(zip(layout.names, row.cells, strict=False))
        if place not in layout.ends and cell.lower() not in _NO_VALUE
    }


def _literal(line: int, text: str) -> dict[str, Any]:
    """Read link attributes in the form that `networkx.write_edgelist` prints."""
    try:
        with warnings.catch_warnings(action="ignore"):
            attributes = ast.literal_eval(text) if len(text) < 2000 else None
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        attributes = None
    if not isinstance(attributes, dict):
        raise InputError(f"line {line}: cannot read the attributes {text!r:.60}")
    return attributes


def _convert_column(name: str, rows: list[Row], attributes: list[dict[str, Any]]) -> None:
    filled = [
        (row.line, values)
        for row, values in zip(rows, attributes, strict=True)
        if isinstance(values.get(name), str) and is_number(values[name])
    ]
    numbers = read_numbers([(line, values[name]) for line, values in filled], name)
    for (_, values), number in zip(filled, numbers, strict=True):
        values[name] = number
