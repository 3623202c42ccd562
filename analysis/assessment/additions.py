"""The links most worth adding, chosen one after the other."""

import statistics
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.arrays import Flags
from analysis.assessment.assumptions import HOURS_A_YEAR
from analysis.assessment.availability import Unavailability, unavailability
from analysis.assessment.cuts import Unrouted
from analysis.assessment.groups import named_rows
from analysis.assessment.parts import Inventory
from analysis.assessment.tally import TrafficShares
from analysis.progress import counted
from topologies import InputError, Link, Topology
from topologies.geography import is_on_earth, metres_between, pairs_within
from topologies.links import Strand
from topologies.routing_marks import ISIS_LEVEL, OSPF_AREA
from topologies.sources import naming_the_source
from topologies.table import from_spreadsheet

MOST_LINKS = 20
LEAST_SAVING = 0.01  # A remedy that saves a smaller share of the outage is not proposed.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class NewLink:
    """A link to add, given those before it.

    Attributes:
        availability: The network's, with this link and those before it.
        km: The distance between its ends, if the map has their coordinates.
        is_parallel: These routers have a link already.
    """

    a: str
    b: str
    availability: float
    hours_saved: float
    km: float | None
    is_parallel: bool


def allowed_links(
    topology: Topology,
    whole_map: Topology,
    max_km: float | None,
    file: str | Path | None,
    encoding: str | None,
) -> Flags:
    """Mark the pairs of routers, lower position first, between which a link can be built."""
    size = len(topology.nodes)
    allowed = np.triu(np.ones((size, size), bool), 1)
    if max_km is not None:
        if not 0 < max_km < np.inf:
            raise InputError(f"--max-km is {max_km:g}; it must be above 0")
        places = {topology.index[n]: p for n, p in topology.positions.items() if is_on_earth(p)}
        if len(places) < 2:
            raise InputError(f"--max-km needs coordinates, and {topology.name} has none")
        near = np.zeros_like(allowed)
        near[np.ix_([*places], [*places])] = pairs_within([*places.values()], 1000 * max_km)
        allowed &= near
    if file is not None:
        listed = np.zeros_like(allowed)
        with naming_the_source(file):
            for row in named_rows(file, whole_map, encoding, slice(2)):
                if len(row.cells) < 2:
                    raise row.error("expected two routers")
                ids = [whole_map.nodes[whole_map.find(from_spreadsheet(c))] for c in row.cells[:2]]
                if all(node in topology.index for node in ids):
                    listed[tuple(topology.index[node] for node in ids)] = True
        allowed &= listed | listed.T
    return allowed


def links_to_add(
    inventory: Inventory,
    traffic: TrafficShares,
    now: Unavailability,
    unrouted: Unrouted,
    allowed: Flags,
    count: int,
    link_down: float,
) -> list[NewLink]:
    """Choose up to `count`. A new link is down as often as any other, and is in no group."""
    topology = inventory.topology
    lost = now.share + unrouted.share
    least = max(LEAST_SAVING * lost, _ROUNDING**2)
    allowed = allowed & _usable_links(inventory)
    beyond = dict(unrouted.by_link)
    chosen = list[NewLink]()
    for _ in counted(range(count), "choosing links to add"):
        tally = (unavailability(inventory, traffic) if chosen else now).tally
        gains = tally.gains()
        for ends, share in beyond.items():
            gains[ends] += share
        gains *= allowed * (1 - link_down)
        if (gain := float(gains.max())) < least:
            break
        # Of equal links take the first, whichever rounding has put ahead.
        a, b = divmod(int(np.argmax(gains >= gain * (1 - _ROUNDING))), len(gains))
        beyond.pop((a, b), None)
        ids = topology.nodes[a], topology.nodes[b]
        lost = max(lost - gain, 0.0)
        places = [p for p in map(topology.positions.get, ids) if p and is_on_earth(p)]
        km = metres_between(*places) / 1000 if len(places) == 2 else None
        is_parallel = (a, b) in inventory.strands or (b, a) in inventory.strands
        chosen.append(NewLink(*ids, 1 - lost, gain * HOURS_A_YEAR, km, is_parallel))
        inventory = inventory.with_link(a, b, link_down)
    return chosen


def _usable_links(inventory: Inventory) -> Flags:
    """Mark the pairs whose link routing would take as it is: in one area, and both with transit."""
    layers = inventory.layers
    is_open = layers.is_transit.copy()
    is_open[list(inventory.absent)] = False
    usable = np.outer(is_open, is_open)
    if not layers.is_flat:
        names = sorted(set().union(*layers.areas))
        is_in = np.array(
            [[name in own or not own for name in names] for own in layers.areas], float
        )
        usable &= is_in @ is_in.T > 0
    return usable


def with_new_links(topology: Topology, new_links: list[NewLink]) -> Topology:
    """Return the map with them. Each is like one beside it, or else has the median cost."""
    median = statistics.median(link.cost for link in topology.links)
    links = {link[:2]: link for link in topology.links}
    for new in new_links:
        a, b = sorted(topology.index[end] for end in (new.a, new.b))
        beside = links.get((a, b))
        cost, back = beside.costs if beside else (median, median)
        stated = _shared_area(topology, a, b)
        added = Strand(cost, back if topology.states_both_costs else None, attributes=stated)
        strands = [*beside.strands, added] if beside else [added]
        links[a, b] = (beside or Link(a, b)).with_strands(strands)
    return replace(topology, links=tuple(links.values()))


def _shared_area(topology: Topology, a: int, b: int) -> dict[str, object]:
    """Choose the area or level of a link between these routers, or else one that both are in."""

    def marks(links: Iterable[int]) -> list[dict[str, object]]:
        stated = (strand.stated for link in links for strand in topology.links[link].strands)
        return [
            {key: each[key] for key in (OSPF_AREA, ISIS_LEVEL) if key in each} for each in stated
        ]

    at_a, at_b = (marks(topology.adjacency[end].values()) for end in (a, b))
    beside = marks(link for end, link in topology.adjacency[a].items() if end == b)
    return next(iter([*beside, *(each for each in at_a if each in at_b), *at_a, *at_b]), {})
