"""Traffic matrices from CSV: rows of source, target and demand, or a square table."""

import math
from pathlib import Path

from topologies.draft import node_id
from topologies.errors import InputError
from topologies.formats.edge_list import read_pairs
from topologies.model import Topology
from topologies.sources import naming_the_source
from topologies.table import Row, from_spreadsheet, read_numbers, read_rows
from topologies.text import read_text

_DEMAND_NAMES = ("demand", "traffic", "volume", "rate", "packets", "weight", "value")


def read_traffic(
    path: str | Path, topology: Topology, *, encoding: str | None = None
) -> dict[tuple[str, str], float]:
    """Read a traffic matrix: how much each node sends to each other.

    Args:
        path: A CSV file with rows of source, target and demand, or with a square table.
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
        for source, target, size in _square(read_rows(text), topology) or _listed(text):
            a, b = (topology.nodes[topology.find(node_id(name))] for name in (source, target))
            if not 0 <= size < math.inf:
                raise InputError(f"the demand from {source} to {target} is {size}")
            if a != b and size:
                demands[a, b] = demands.get((a, b), 0.0) + size
        if not demands:
            raise InputError("it holds no demand between two different nodes")
        return demands


def _listed(text: str) -> list[tuple[str, str, float]]:
    demands = []
    for source, target, cells in read_pairs(text, []):
        named = [cells[name] for name in _DEMAND_NAMES if name in cells]
        values = named[:1] or list(cells.values())
        if len(values) != 1 or not isinstance(values[0], float):
            raise InputError(
                f"the row from {source} to {target} has {', '.join(map(str, values)) or 'nothing'} "
                "where one number, the demand, is expected"
            )
        demands.append((source, target, values[0]))
    return demands


def _square(rows: list[Row], topology: Topology) -> list[tuple[str, str, float]]:
    """The matrix whose header row names targets, or nothing if the file is not one."""
    known = {*topology.nodes, *topology.labels.values()}
    for position, (_, header) in enumerate(rows[:10]):
        targets = [from_spreadsheet(cell) for cell in header[1:]]
        body = rows[position + 1 :]
        sources = [from_spreadsheet(row.cells[0]) for row in body]
        if (
            len(targets) < 2
            or header[0] in known
            or (header[0] and not known.issuperset(targets[:2]))
        ):
            continue
        if header[0] and not set(sources) <= set(targets):
            continue
        cells = []
        for source, (line, row) in zip(sources, body, strict=True):
            if len(row) > len(header):
                raise InputError(f"line {line}: more cells than the header has")
            filled = zip(targets, row[1:], strict=False)
            cells += [(source, t, line, c) for t, c in filled if c not in ("", "-")]
        sizes = read_numbers([(line, cell) for _, _, line, cell in cells], "demand")
        return [(s, t, size) for (s, t, _, _), size in zip(cells, sizes, strict=True)]
    return []
