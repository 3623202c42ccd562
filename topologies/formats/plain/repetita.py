"""REPETITA's graphs and demands: sections of a count, a header and that many rows."""

import re
from typing import Any

from topologies.draft import Draft
from topologies.limits import check_size
from topologies.table import Row, is_count, read_numbers, read_rows

SIGNATURE = re.compile(r"^(NODES|DEMANDS)[ \t]+\d+\s+label\s", re.MULTILINE | re.IGNORECASE)

_NEEDED = {"nodes": [], "edges": ["src", "dest"], "demands": ["src", "dest", "bw"]}


def read(text: str) -> Draft:
    """Nodes are named by their position, from 0, as the links and the demands name them."""
    draft = Draft()
    rows = read_rows(text, " ")
    while rows:
        kind, records = _section(rows)
        rows = rows[len(records) + 2 :]
        for position, record in enumerate(records):
            if kind == "nodes":
                place = record.get("x"), record.get("y")
                draft.add_node(position, {"label": record["label"], "pos": place})
            elif kind == "edges":
                del record["label"]
                draft.add_link(record.pop("src"), record.pop("dest"), record)
            else:
                draft.add_demand(record["src"], record["dest"], record["bw"])
    return draft


def _section(rows: list[Row]) -> tuple[str, list[dict[str, Any]]]:
    title = rows[0]
    kind = title.cells[0].lower()
    count = title.cells[-1]
    if len(title.cells) != 2 or kind not in _NEEDED or not is_count(count):
        raise title.error("expected REPETITA's NODES, EDGES or DEMANDS with their number")
    check_size(*((int(count), 0) if kind == "nodes" else (0, int(count))))
    if len(rows) < int(count) + 2:
        raise title.error("the file ends before all these rows")
    names = [cell.lower() for cell in rows[1].cells]
    body = rows[2 : int(count) + 2]
    if names[0] != "label" or not set(_NEEDED[kind]) <= set(names):
        raise rows[1].error(f"expected a header with {', '.join(['label', *_NEEDED[kind]])}")
    for row in body:
        if len(row.cells) != len(names):
            raise row.error(f"expected {len(names)} cells")
    columns: list[list[Any]] = [[row.cells[0] for row in body]]
    for place, name in enumerate(names[1:], 1):
        columns.append(read_numbers([(row.line, row.cells[place]) for row in body], name))
    return kind, [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]
