"""The load on routers and links under given routes, in one pass for each destination."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.centrality.graphs.compact import Arcs
from analysis.centrality.graphs.structure import link_blocks
from analysis.compiled import compiled
from analysis.record.forwarding import NO_ROUTE, Codes, Forwarding


class RouteLoad(NamedTuple):
    router: Floats  # ordered pairs, without endpoints
    link: Floats  # [u, v] is all that u sends to v
    detour: Floats  # the part of it that could go round v if v failed; only when asked for


def route_load(
    forwarding: Forwarding, costs: Codes, weights: Floats | None = None, *, detours: bool = False
) -> RouteLoad:
    """Compute the load when each router sends its weight to every router that it has a route to."""
    block = np.full(costs.shape, -1, np.int32)
    tails, heads = (ends.astype(np.int32) for ends in np.nonzero(np.triu(costs)))
    arcs = Arcs.of(len(costs), tails, heads, np.empty(0), both=True)
    block[tails, heads] = block[heads, tails] = link_blocks(arcs) if detours else 0
    sent = np.ones(len(costs)) if weights is None else weights
    router, link, detour = _accumulate(forwarding.hops, forwarding.sets(), block, sent)
    return RouteLoad(router, link, detour if detours else np.empty((0, 0)))


@compiled
def _width(code: int, sets: Codes) -> int:
    return int(sets[-2 - code, 0]) if code < NO_ROUTE else int(code != NO_ROUTE)


@compiled
def _hop(code: int, place: int, sets: Codes) -> int:
    return int(sets[-2 - code, 1 + place]) if code < NO_ROUTE else code


@compiled
def _accumulate(
    hops: Codes, sets: Codes, block: Codes, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    size = len(hops)
    load, link, detour = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
    for destination in range(size):
        column = hops[destination]
        waiting, received = np.zeros(size, np.int32), np.zeros(size)
        for router in range(size):
            for place in range(_width(column[router], sets)):
                hop = _hop(column[router], place, sets)
                waiting[hop] += block[router, hop] >= 0
        ready = [router for router in range(size) if waiting[router] == 0]
        while ready:
            router = ready.pop()
            width = _width(column[router], sets)
            load[router] += received[router] if width else 0.0
            for place in range(width):
                hop = _hop(column[router], place, sets)
                if block[router, hop] < 0:
                    continue
                share = (weights[router] + received[router]) / width
                received[hop] += share
                link[router, hop] += share
                for onward in range(_width(column[hop], sets)):
                    if block[hop, _hop(column[hop], onward, sets)] == block[router, hop]:
                        detour[router, hop] += share
                        break
                waiting[hop] -= 1
                if waiting[hop] == 0:
                    ready.append(hop)
    return load, link, detour
