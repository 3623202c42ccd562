"""A table that gives a map's routers what a database lacks: names, coordinates and the like."""

from dataclasses import replace
from pathlib import Path

from topologies.draft import label_in, node_id, position_in
from topologies.errors import InputError
from topologies.formats.tables.headings import bare, names_in
from topologies.link_marks import is_true
from topologies.model import Topology, names_a_router
from topologies.sources import naming_the_source
from topologies.table import Row, from_spreadsheet, read_numbers, read_rows
from topologies.text import read_text

_ID_HEADINGS = "id", "routerid", "router", "node", "systemid"
_LIMITS = {"lat": 90, "latitude": 90, "lon": 180, "lng": 180, "long": 180, "longitude": 180}


def with_router_file(topology: Topology, path: str | Path, encoding: str | None) -> Topology:
    """Give each router that the file has a row for its columns, as attributes."""
    with naming_the_source(path):
        stated = _read(read_rows(read_text(path, [], encoding)))
        names = (name for name in stated if names_a_router(name, topology))
        known = {name: topology.nodes[topology.find(name)] for name in names}
        if not known:
            raise InputError(f"it names no router of {topology.name}")
    notes = list(topology.notes)
    if strangers := [node for node in stated if node not in known]:
        notes.append(
            f"{len(strangers)} router(s) of {path} are not on the map, such as {strangers[0]}"
        )
    given = {node: stated[name] for name, node in known.items()}
    attributes = {node: {**topology.node_attributes.get(node, {}), **given[node]} for node in given}
    gateways = {*topology.gateways, *(n for n in given if is_true(given[n].get("is_gateway")))}
    return replace(
        topology,
        labels=topology.labels | {n: name for n in given if (name := label_in(given[n]))},
        positions=topology.positions | {n: at for n in given if (at := position_in(given[n]))},
        gateways=tuple(node for node in topology.nodes if node in gateways),
        node_attributes=topology.node_attributes | attributes,
        notes=tuple(notes),
    )


def _read(rows: list[Row]) -> dict[str, dict[str, object]]:
    start = next((n for n, row in enumerate(rows) if _id_column(row) is not None), None)
    if start is None:
        raise InputError("it needs a header with the column id, as in: id,name,latitude,longitude")
    headings = names_in(rows[start])
    key = _id_column(rows[start]) or 0
    found: dict[str, dict[str, object]] = {}
    columns: dict[str, list[tuple[str, int, str]]] = {name: [] for name in _LIMITS}
    for row in rows[start + 1 :]:
        if not key < len(row.cells) <= len(headings) or not row.cells[key]:
            raise row.error(f"expected a router, in {len(headings)} columns at most")
        if (node := node_id(from_spreadsheet(row.cells[key]))) in found:
            raise row.error("expected each router once")
        cells = zip(headings, map(from_spreadsheet, row.cells), strict=False)
        found[node] = {name: cell for name, cell in cells if cell and name != headings[key]}
        for name in found[node].keys() & columns.keys():
            columns[name].append((node, row.line, str(found[node].pop(name))))
    for name, listed in columns.items():
        # A coordinate has no thousands, so any comma marks decimals.
        numbers = read_numbers([(line, cell.replace(",", ".")) for _, line, cell in listed], name)
        for (node, line, _), number in zip(listed, numbers, strict=True):
            if abs(number) > _LIMITS[name]:
                raise InputError(f"line {line}: the {name} {number:g} is not on the Earth")
            found[node]["latitude" if name.startswith("lat") else "longitude"] = number
    return found


def _id_column(row: Row) -> int | None:
    names = list(map(bare, names_in(row)))
    return next((names.index(each) for each in _ID_HEADINGS if each in names and names[1:]), None)
