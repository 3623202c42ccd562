"""Traffic matrices: rows of source, target and demand, a square table, or a map's demands."""

import math
from collections.abc import Iterable
from pathlib import Path

from topologies.draft import node_id
from topologies.errors import InputError
from topologies.formats import FORMATS, recognised
from topologies.formats.tables.adjacency import entries
from topologies.formats.tables.edge_list import read_pairs
from topologies.formats.tables.layout import MAX_TITLE_ROWS, find_layout
from topologies.model import Topology
from topologies.sources import naming_the_source
from topologies.table import Row, from_spreadsheet, is_number, read_rows
from topologies.text import read_text

_Demands = Iterable[tuple[str, str, float]]
_WITH_DEMANDS = ("repetita", "sndlib", "xml", "json")
_DEMAND_NAMES = ("demand", "traffic", "volume", "rate", "packets", "weight", "value")


def read_traffic(
    path: str | Path, topology: Topology, *, encoding: str | None = None
) -> dict[tuple[str, str], float]:
    """Read a traffic matrix: how much each node sends to each other.

    Args:
        path: A table with rows of source, target and demand, a square table, or the demands of
            REPETITA or SNDlib.
        topology: The map whose nodes the file names, by id or by label.
        encoding: The file's text encoding, if it is neither UTF-8 nor UTF-16.

    Returns:
        The demands by (source id, target id). Those of a repeated pair are added up.

    >>> import pathlib, loadmesh
    >>> _ = pathlib.Path("demands.csv").write_text("source,target,demand\\n0,2,7.5")
    >>> loadmesh.read_traffic("demands.csv", loadmesh.read_map("ring:3"))
    {('0', '2'): 7.5}
    """
    with naming_the_source(path):
        text = read_text(path, [], encoding)
        demands: dict[tuple[str, str], float] = {}
        for source, target, size in _stated(text, topology):
            a, b = (topology.nodes[topology.find(node_id(name))] for name in (source, target))
            if not 0 <= size < math.inf:
                raise InputError(f"the demand from {source} to {target} is {size}")
            if a != b and size:
                demands[a, b] = demands.get((a, b), 0.0) + size
        if not demands:
            raise InputError("it holds no demand between two different nodes")
        return demands


def _stated(text: str, topology: Topology) -> _Demands:
    if (name := recognised(text)) in _WITH_DEMANDS:
        return [(*pair, size) for pair, size in FORMATS[name].read(text).demands.items()]
    if not (rows := read_rows(text)):
        return []
    if demands := _square(rows, topology):
        return demands
    size = len(topology.nodes)
    last = rows[-1].cells
    if all(map(is_number, rows[0].cells)) and len(last) > 3 and len(last) in (size, size * size):
        raise InputError(
            "this looks like a matrix without labels, and the order of its nodes is not known; "
            "add a header row and a first column that name them, for one moment or for the mean"
        )
    return _listed(rows, text)


def _listed(rows: list[Row], text: str) -> _Demands:
    demands = []
    layout = find_layout(rows, text, [])
    for source, target, cells in read_pairs(rows[layout.start :], layout):
        named = [cells[name] for name in _DEMAND_NAMES if name in cells]
        values = named[:1] or list(cells.values())
        if len(values) != 1 or not isinstance(values[0], float):
            raise InputError(
                f"the row from {source} to {target} has {', '.join(map(str, values)) or 'nothing'} "
                "where one number, the demand, is expected"
            )
        demands.append((source, target, values[0]))
    return demands


def _square(rows: list[Row], topology: Topology) -> _Demands:
    """Read the matrix whose header row names targets, or nothing if the file is not one."""
    known = {*topology.nodes, *topology.labels.values()}
    for position, (_, header) in enumerate(rows[:MAX_TITLE_ROWS]):
        body = rows[position + 1 :]
        sources = {from_spreadsheet(row.cells[0]) for row in body}
        has_corner = set(map(from_spreadsheet, header)) != sources or len(header) < 4
        labels = header[has_corner:]
        targets = set(map(from_spreadsheet, labels))
        if len(labels) < 2 or (has_corner and header[0] in known):
            continue
        # With two targets, the header could be a row of a list whose source is misspelt.
        fits = 2 * len(targets & known) > len(targets) if len(labels) > 2 else sources <= targets
        if fits or not header[0]:
            return list(entries(labels, body, "demand"))
    return []
