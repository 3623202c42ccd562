"""Routers and links that fail together, such as those of one site or in one duct."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from topologies import InputError, Topology
from topologies.errors import suggestion
from topologies.link_marks import Attributes
from topologies.model import names_a_router
from topologies.sources import naming_the_source
from topologies.table import Row, from_spreadsheet, read_rows
from topologies.text import read_text

MAX_GROUPS = 10_000
_HEADING = re.compile(r"member|router|node|link|source|target|^(from|to|src|dst)$", re.IGNORECASE)
log = logging.getLogger("loadmesh")


@dataclass
class Groups:
    """The names of the groups that a file gives each router and link, or a map's attributes."""

    attributes: list[str] = field(default_factory=list)
    listed: dict[frozenset[str], list[str]] = field(default_factory=lambda: defaultdict(list))

    def of(self, ends: frozenset[str], stated: Attributes) -> set[str]:
        """Name the groups of a link, given its two ends, or of a router, given itself."""
        found = set(self.listed.get(ends, ()))
        for key in self.attributes:
            found.update(f"{key} {name}" for name in _names(stated.get(key)))
        return found


def read_groups(source: str | Path, topology: Topology, encoding: str | None) -> Groups:
    """Read a file, or else take `source` for the names of attributes, with commas between them."""
    if not Path(source).is_file():
        links = (strand.attributes or {} for link in topology.links for strand in link.strands)
        known = {key for each in (*topology.node_attributes.values(), *links) for key in each}
        keys = [word.strip().lower() for word in str(source).split(",")]
        if unknown := [key for key in keys if key not in known]:
            hint = suggestion(unknown[0], known)
            raise InputError(
                f"--groups: {unknown[0]!r} is no file and no attribute of the map{hint}"
            )
        return Groups(keys)
    with naming_the_source(source):
        groups = Groups()
        for row in named_rows(source, topology, encoding, slice(1, None)):
            name, *members = map(from_spreadsheet, row.cells)
            if not name or not members:
                raise row.error("expected a group's name, and then its routers and links")
            for member in filter(None, members):
                groups.listed[_ends(member, topology)].append(name)
        return groups


def named_rows(
    path: str | Path, topology: Topology, encoding: str | None, columns: slice
) -> list[Row]:
    """Read a table from the first row that names a router in these columns, past any headings."""
    rows = read_rows(read_text(path, [], encoding))
    known = {*topology.nodes, *topology.labels.values()}
    width = max((len(row.cells) for row in rows), default=0)
    for place, row in enumerate(rows):
        names = [from_spreadsheet(cell) for cell in row.cells[columns]]
        if not known.isdisjoint([*names, *(end for name in names for end in name.split("~"))]):
            # Of the rows above, only one can be a header. A title has fewer cells.
            if len(full := [each for each in rows[:place] if len(each.cells) == width]) > 1:
                raise full[1].error(f"expected routers of {topology.name}")
            for skipped in rows[:place]:
                _note_heading(path, skipped, columns)
            return rows[place:]
    raise InputError(f"it names no router of {topology.name}")


def _note_heading(path: str | Path, row: Row, columns: slice) -> None:
    """A row with a slip in every name looks like a heading too, unless it has the usual words."""
    if not all(_HEADING.search(cell) for cell in row.cells[columns]):
        text = ",".join(row.cells)
        log.warning(
            "%s: took line %d for a heading, as it names no router: %.60r", path, row.line, text
        )


def _ends(member: str, topology: Topology) -> frozenset[str]:
    is_router = names_a_router(member, topology)
    ends = [topology.find(name.strip()) for name in ([member] if is_router else member.split("~"))]
    if len(ends) > 2 or (len(ends) == 2 and ends[1] not in topology.adjacency[ends[0]]):
        raise InputError(f"{topology.name} has no link {member!r}")
    return frozenset(topology.nodes[end] for end in ends)


def _names(value: object) -> Iterator[str]:
    for each in value if isinstance(value, list) else [value]:
        each = int(each) if isinstance(each, float) and each.is_integer() else each
        if isinstance(each, str | int | float):
            yield from filter(None, map(str.strip, str(each).split(";")))
