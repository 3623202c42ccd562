"""What each link can carry: as the map says, as one number for all, or from a file."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from analysis.assessment.groups import named_rows
from topologies import InputError, Link, Topology
from topologies.capacities import stated_capacities
from topologies.sources import naming_the_source
from topologies.table import Row, from_spreadsheet, is_number, read_numbers, read_rows
from topologies.text import read_text

CAPACITY = "capacity"  # This attribute of a link holds it.
FROM_MAP = "map"
NONE = "none"
_END = re.compile(r"(source|target|from|to|src|dst|a|b)$", re.I)


def with_given_capacities(topology: Topology, given: str, encoding: str | None) -> Topology:
    """Enter a number for all links, or the rows of a file. Each of parallel links gets as much."""
    if given.lower() in (FROM_MAP, NONE):
        return topology
    if is_number(given):
        (amount,) = read_numbers([(1, given)], CAPACITY)
        if not 0 < amount < 1e300:
            raise InputError(f"--capacity is {given}; it must be above 0")
        return _entered(topology, lambda link, _: amount)
    if not Path(given).is_file():
        raise InputError(f"--capacity takes a number, a file, map or none, and not {given!r}")
    with naming_the_source(given):
        listed = _read(given, topology, encoding)
    return _entered(topology, lambda link, _: listed.get(frozenset(link[:2])))


def with_all_capacities(topology: Topology) -> Topology:
    """Give every link the capacity that a run would."""
    sizes = dict(zip(topology.links, stated_capacities(topology), strict=True))
    filled = _entered(topology, lambda link, place: sizes[link][place])
    return replace(filled, notes=tuple(note for note in filled.notes if " went unused" not in note))


def _entered(topology: Topology, capacity_of: Callable[[Link, int], float | None]) -> Topology:
    def entered(link: Link) -> Link:
        strands = [
            strand._replace(attributes={**(strand.attributes or {}), CAPACITY: amount})
            if (amount := capacity_of(link, place))
            else strand
            for place, strand in enumerate(link.strands)
        ]
        return link.changed(strands=strands)

    return replace(topology, links=tuple(map(entered, topology.links)))


def _under_headings(rows: list[Row]) -> list[Row]:
    """Where a header names the capacity, its column may be anywhere, beside further ones."""
    for start, header in enumerate(rows):
        named = [place for place, cell in enumerate(header.cells) if CAPACITY in cell.lower()]
        others = [place for place in range(len(header.cells)) if place not in named]
        if len(named) == 1 and len(others) >= 2:
            ends = [place for place in others if _END.match(header.cells[place])]
            wanted = [*(ends if len(ends) == 2 else others[:2]), *named]
            return [
                Row(row.line, [row.cells[place] for place in wanted if place < len(row.cells)])
                for row in rows[start + 1 :]
            ]
    return []


def _read(path: str, topology: Topology, encoding: str | None) -> dict[frozenset[int], float]:
    rows = _under_headings(read_rows(read_text(path, [], encoding)))
    rows = rows or named_rows(path, topology, encoding, slice(2))
    found: dict[frozenset[int], float] = {}
    for row in rows:
        if len(row.cells) != 3:
            raise row.error("expected two routers and a capacity")
    amounts = read_numbers([(row.line, row.cells[2]) for row in rows], CAPACITY)
    for row, amount in zip(rows, amounts, strict=True):
        a, b = (topology.find(from_spreadsheet(cell)) for cell in row.cells[:2])
        if b not in topology.adjacency[a] or not 0 < amount < 1e300:
            raise row.error(f"expected a link of {topology.name}, and a capacity above 0")
        if found.setdefault(frozenset((a, b)), amount) != amount:
            raise row.error("expected one capacity for each link")
    return found
