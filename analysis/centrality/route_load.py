"""The load on routers and links under given routes, in one pass for each destination."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.centrality.graphs.compact import Arcs
from analysis.centrality.graphs.structure import link_blocks
from analysis.compiled import compiled
from analysis.network.demand import Demand
from analysis.network.destinations import DEFAULT
from analysis.network.forwarding import Codes, Forwarding
from analysis.network.hops import LANE
from analysis.network.offered_load import route_member, route_width


class RouteLoad(NamedTuple):
    router: Floats  # ordered pairs, without endpoints
    link: Floats  # [u, v] is all that u sends to v
    detour: Floats  # the part of it that could go round v if v failed; only when asked for

    def at_stake(self, demand: Demand | None) -> Floats:
        """Return each router's load, and for one of several gateways the traffic that it takes."""
        load = self.router.copy()
        if demand and len(gateways := list(demand.gateways)) > 1:
            load[gateways] = self.link[:, gateways].sum(axis=0)
        return load


def route_load(
    forwarding: Forwarding, costs: Codes, demand: Demand | None = None, *, detours: bool = False
) -> RouteLoad:
    """Compute the load of a demand, or of one unit for each pair, where there is a route for it.

    As load centrality does, it sends all to the routers' own addresses.
    """
    block = np.full(costs.shape, -1, np.int32)
    tails, heads = (ends.astype(np.int32) for ends in np.nonzero(np.triu(costs)))
    arcs = Arcs.of(len(costs), tails, heads, np.empty(0), both=True)
    block[tails, heads] = block[heads, tails] = link_blocks(arcs) if detours else 0
    demand = demand or Demand.between_all(np.ones(len(costs)))
    gateways = np.array(demand.gateways, np.int32)
    tables = forwarding.table, forwarding.sets()
    router, link, detour = _accumulate(*tables, block, demand.sent, gateways, detours)
    return RouteLoad(router, link, detour if detours else np.empty((0, 0)))


@compiled
def _hop(code: int, place: int, sets: Codes) -> int:
    """Return the router to which one of a route's next hops leads."""
    return route_member(code, place, sets) % LANE


@compiled
def _can_bypass(table: Codes, sets: Codes, block: Codes, router: int, hop: int, goal: int) -> bool:
    """Whether the way on to `goal` stays in the link's block, where all have a way round."""
    code = table[goal, hop]
    found = False
    for place in range(route_width(code, sets)):
        found |= block[hop, _hop(code, place, sets)] == block[router, hop]
    return found


@compiled
def _accumulate(
    table: Codes, sets: Codes, block: Codes, sent: Floats, gateways: Codes, detours: bool
) -> tuple[Floats, Floats, Floats]:
    size = len(block)
    load = np.zeros(size)
    link = np.zeros((size, size))
    detour = np.zeros((size, size))
    for destination in range(size + 1):
        column = table[destination if destination < size else DEFAULT]
        goals = gateways if destination == size else np.full(1, destination, np.int32)
        goals = goals if detours else goals[:0]
        waiting = np.zeros(size, np.int32)
        received = np.zeros(size)
        for router in range(size):
            for place in range(route_width(column[router], sets)):
                hop = _hop(column[router], place, sets)
                waiting[hop] += block[router, hop] >= 0
        ready = [router for router in range(size) if waiting[router] == 0]
        while ready:
            router = ready.pop()
            width = route_width(column[router], sets)
            load[router] += received[router] if width else 0.0
            for place in range(width):
                hop = _hop(column[router], place, sets)
                if block[router, hop] < 0:
                    continue
                share = (sent[destination, router] + received[router]) / width
                received[hop] += share
                link[router, hop] += share
                for goal in goals:
                    if _can_bypass(table, sets, block, router, hop, goal):
                        detour[router, hop] += share
                        break
                waiting[hop] -= 1
                if waiting[hop] == 0:
                    ready.append(hop)
    return load, link, detour
