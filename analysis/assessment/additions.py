"""The links most worth adding, chosen one after the other."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.arrays import Flags
from analysis.assessment.assumptions import HOURS_A_YEAR
from analysis.assessment.availability import Unavailability, unavailability
from analysis.assessment.groups import named_rows
from analysis.assessment.parts import Inventory
from analysis.assessment.tally import TrafficShares
from analysis.progress import counted
from topologies import InputError, Topology
from topologies.geography import is_on_earth, metres_between, pairs_within
from topologies.sources import naming_the_source
from topologies.table import from_spreadsheet

MOST_LINKS = 20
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
    allowed: Flags,
    count: int,
    link_down: float,
) -> list[NewLink]:
    """Choose up to `count`. A new link is down as often as any other, and is in no group."""
    topology = inventory.topology
    lost = now.share
    chosen = list[NewLink]()
    for _ in counted(range(count), "choosing links to add"):
        tally = (unavailability(inventory, traffic) if chosen else now).tally
        gains = tally.gains() * allowed * (1 - link_down)
        if (gain := float(gains.max())) <= _ROUNDING * now.share:
            break
        # Of equal links take the first, whichever rounding has put ahead.
        a, b = divmod(int(np.argmax(gains >= gain * (1 - _ROUNDING))), len(gains))
        ends = (topology.nodes[a], topology.nodes[b])
        lost = max(lost - gain, 0.0)
        places = [p for p in map(topology.positions.get, ends) if p and is_on_earth(p)]
        km = metres_between(*places) / 1000 if len(places) == 2 else None
        is_parallel = (a, b) in inventory.strands or (b, a) in inventory.strands
        chosen.append(NewLink(*ends, 1 - lost, gain * HOURS_A_YEAR, km, is_parallel))
        inventory = inventory.with_link(a, b, link_down)
    return chosen
