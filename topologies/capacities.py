"""What a map's file says that its links can carry."""

import logging
import re
import statistics
from collections import Counter

from topologies.costs import link_capacities
from topologies.errors import InputError
from topologies.link_marks import number_in
from topologies.model import Topology

# The first of these that some link has counts. SNDlib offers a module where nothing is installed,
# and the Topology Zoo's LinkSpeed needs its unit, while LinkSpeedRaw is in bits a second.
_NAMES = "capacity", r"capacity\b.*", "module_capacity", "linkspeedraw", r"(bandwidth|bw|speed)\b.*"


def capacity_attribute(topology: Topology) -> str | None:
    stated = (strand.attributes or {} for link in topology.links for strand in link.strands)
    names = {name for each in stated for name in each if number_in(each, name)}
    found = (
        name
        for pattern in _NAMES
        for name in sorted(names - {"capacity_cost"})
        if re.fullmatch(pattern, name.replace("_", " ")) or name == pattern
    )
    return next(found, None)


def stated_capacities(topology: Topology) -> list[list[float]]:
    """List them by link and strand. One that the map leaves out gets the median of the others."""
    nodes = topology.nodes
    strands = [
        (nodes[link.a], nodes[link.b], strand.attributes or {})
        for link in topology.links
        for strand in link.strands
    ]
    if not (attribute := capacity_attribute(topology)):
        raise InputError(
            f"no link of {topology.name} has a number for its capacity, bandwidth or speed"
        )
    changes = Counter[str]()
    sizes = link_capacities(strands, attribute, changes)
    notes = "".join(f"; {text.format(count)}" for text, count in changes.items() if count)
    logging.getLogger("loadmesh").info(
        "%s: capacities are the links' %r, with a median of %g%s",
        topology.name,
        attribute,
        statistics.median(sizes),
        notes,
    )
    remaining = iter(sizes)
    return [[next(remaining) for _ in link.strands] for link in topology.links]
