"""Finds the routers at which the broken paths end or go in a circle."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from analysis.loss.broken_paths import Reach
from analysis.loss.fates import LOOP, THROUGH_FAILED, WITHOUT_ROUTE
from analysis.network.destinations import DEFAULT
from analysis.network.forwarding import Forwarding
from analysis.network.hops import cell, neighbour_of


class DeadEnd(NamedTuple):
    destination: int
    fate: int
    # The router at which paths end, followed by the next hop that cannot be reached, if any.
    # For a loop, these are all its routers in turn.
    routers: tuple[int, ...]


def dead_ends(forwarding: Forwarding, reach: Reach) -> Counter[DeadEnd]:
    """Count the sources that lose packets at each place."""
    found: Counter[DeadEnd] = Counter()
    by_pair = reach.broken_by_pair(forwarding)
    for row in np.flatnonzero(reach.broken(forwarding).any(axis=1)).tolist():
        destination = reach.destinations.in_row(row)
        hops = [forwarding.members(code) for code in forwarding.table[row].tolist()]
        for source in np.flatnonzero(by_pair[row]).tolist():
            found.update(_ends_from(source, destination, hops, reach))
    return found


def _ends_from(
    source: int, destination: int, hops: list[tuple[int, ...]], reach: Reach
) -> set[DeadEnd]:
    """Search depth first, along every next hop."""
    owner = int(reach.destinations.owners[destination])
    seen = set(reach.gateways.tolist()) if destination == DEFAULT else {owner}
    ends: set[DeadEnd] = set()
    paths: list[tuple[int, ...]] = [(source,)]
    while paths:
        *_, router = path = paths.pop()
        if router in seen:
            continue
        seen.add(router)
        if not hops[router]:
            ends.add(DeadEnd(destination, WITHOUT_ROUTE, (router,)))
        for hop in hops[router]:
            neighbour = neighbour_of(hop)
            if not reach.passable[cell(router, hop)]:
                ends.add(DeadEnd(destination, THROUGH_FAILED, (router, neighbour)))
            elif neighbour in path:
                loop = path[path.index(neighbour) :]
                first = loop.index(min(loop))
                ends.add(DeadEnd(destination, LOOP, loop[first:] + loop[:first]))
            else:
                paths.append((*path, neighbour))
    return ends
