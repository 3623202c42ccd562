"""Load on any given routing: the fixed point of the paper's Alg. 1, in one pass a destination."""

from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from analysis.compiled import compiled
from analysis.routes.forwarding import NO_ROUTE, Codes, Forwarding

Floats = NDArray[np.float64]


class Loads(NamedTuple):
    router: Floats  # ordered pairs, without endpoints
    link: Floats  # [u, v] is all that u sends to v
    detour: Floats  # the part of it that could go round v if v failed


def loads(forwarding: Forwarding, costs: Codes, weights: Floats | None = None) -> Loads:
    """Each router sends its weight to every router that it has a route to, split equally."""
    block = np.full(costs.shape, -1, np.int32)
    graph = nx.Graph(np.argwhere(costs).tolist())
    for number, edges in enumerate(nx.biconnected_component_edges(graph)):
        for a, b in edges:
            block[a, b] = block[b, a] = number
    sent = np.ones(len(costs)) if weights is None else weights
    return Loads(*_accumulate(forwarding.hops, forwarding.sets(), block, sent))


@compiled
def _next_hops(column: Codes, router: int, sets: Codes) -> Codes:
    code = column[router]
    if code < NO_ROUTE:
        return sets[-2 - code, 1 : 1 + sets[-2 - code, 0]]
    return column[router : router + (code != NO_ROUTE)]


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
            for hop in _next_hops(column, router, sets):
                if block[router, hop] >= 0:
                    waiting[hop] += 1
        ready = [router for router in range(size) if waiting[router] == 0]
        while ready:
            router = ready.pop()
            next_hops = _next_hops(column, router, sets)
            if len(next_hops):
                load[router] += received[router]
            for hop in next_hops:
                if block[router, hop] < 0:
                    continue
                share = (weights[router] + received[router]) / len(next_hops)
                received[hop] += share
                link[router, hop] += share
                for onward in _next_hops(column, hop, sets):
                    if block[hop, onward] == block[router, hop]:
                        detour[router, hop] += share
                        break
                waiting[hop] -= 1
                if waiting[hop] == 0:
                    ready.append(hop)
    return load, link, detour
