"""Pajek networks. networkx misreads those with several lists of links, or with repeated labels."""

import re
from collections.abc import Iterator

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.limits import check_size
from topologies.table import Row, is_count, is_number, read_rows

SIGNATURE = re.compile(r"^[^\S\n]*\*vertices\b", re.MULTILINE | re.IGNORECASE)

_SECTIONS = ("*network", "*vertices", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_OF_A_PROJECT = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read(text: str) -> Draft:
    draft = Draft()
    size = 0
    section = "*network"
    matrix_rows = 0
    labels: dict[int, str] = {}
    for row in _of_networks(read_rows(text, " "), draft.notes):
        first, *rest = row.cells
        if first.startswith("*"):
            section = first.lower()
            matrix_rows = 0
            if section not in _SECTIONS:
                raise row.error("expected Pajek's vertices, edges or arcs")
            if section == "*vertices":
                if size or not (rest and is_count(rest[0])):
                    raise row.error("expected one network, with the number of its vertices")
                check_size(nodes=(size := int(rest[0])))
        elif section == "*network":
            draft.notes.append(f"skipped line {row.line}, before the vertices")
            if len(draft.notes) > 3:
                raise row.error("expected Pajek's *Vertices")
        elif section == "*vertices":
            draft.repeated_nodes += (vertex := _vertex(row, first, size)) in labels
            labels.setdefault(vertex, rest[0] if rest else "")
        elif section == "*matrix":
            if len(row.cells) != size or not all(map(is_number, row.cells)) or matrix_rows == size:
                raise row.error(f"expected one of {size} rows of {size} numbers")
            matrix_rows += 1
            for target, cell in enumerate(row.cells, 1):
                if cell.strip("0.+-"):
                    draft.add_link(matrix_rows, target, {"weight": cell})
        elif section.endswith("list"):
            for cell in rest:
                draft.add_link(_vertex(row, first, size), _vertex(row, cell, size), {})
        elif rest:
            ends = _vertex(row, first, size), _vertex(row, rest[0], size)
            draft.add_link(*ends, _link_attributes(rest[1:]))
        else:
            raise row.error("expected two vertices")
    if section == "*matrix" and matrix_rows < size:
        raise InputError(f"the Pajek matrix has {matrix_rows} of {size} rows; is it cut short?")
    for vertex in range(1, size + 1):
        draft.add_node(vertex, {"label": labels.get(vertex)})
    return draft


def _of_networks(rows: list[Row], notes: list[str]) -> Iterator[Row]:
    """Leave out the other parts of a project file, which give each vertex a class or a number."""
    is_skipped = False
    for row in rows:
        if (first := row.cells[0].lower()) in (*_OF_A_PROJECT, "*network"):
            is_skipped = first != "*network"
        if not is_skipped:
            yield row
    if count := sum(row.cells[0].lower() in _OF_A_PROJECT for row in rows):
        notes.append(f"skipped {count} part(s) of the project that are no network")


def _vertex(row: Row, cell: str, size: int) -> int:
    if not is_count(cell) or not 1 <= int(cell) <= size:
        raise row.error(f"expected the number of a Pajek vertex, from 1 to {size}")
    return int(cell)


def _link_attributes(cells: list[str]) -> dict[str, str]:
    """A weight may come first. After it come pairs of a name and a value."""
    weighted = bool(cells) and (len(cells) % 2 == 1 or is_number(cells[0])) and cells[0][:1] != "["
    pairs = cells[weighted:]
    named = dict(zip(pairs[::2], pairs[1::2], strict=False))
    return named | {"weight": cells[0]} if weighted else named
