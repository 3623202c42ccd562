"""Chooses among the gateways' default routes, as section 16.4 of RFC 2328 does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Flags, Indices
from analysis.compiled import compiled, compiled_in_place
from analysis.network.paths.layers import DOWN, STAGE, UNREACHED, Graph, Keys, Layers
from analysis.network.paths.search import is_hop
from topologies.routing_marks import default_route_of


class Gateways(NamedTuple):
    routers: Indices
    ranks: Indices  # A gateway counts only where none of a lower rank can be reached.
    metrics: Keys  # This is added to the cost of the way there.
    last_stage: int  # Ways of this stage and of later ones are compared by their cost alone.

    @classmethod
    def of(cls, layers: Layers, routers: Sequence[int]) -> "Gateways":
        topology = layers.topology
        stated = (topology.node_attributes.get(topology.nodes[each], {}) for each in routers)
        routes = list(map(default_route_of, stated))
        classes = [route.metric + 1 if route.type == 2 else 0 for route in routes]
        metrics = [
            min(route.metric * layers.scale, STAGE // 4) * (route.type == 1) for route in routes
        ]
        return cls(
            np.array(routers, np.int32),
            np.unique(classes, return_inverse=True)[1].astype(np.int32),
            np.round(metrics).astype(np.int64),
            DOWN if layers.is_isis else 1,
        )

    @property
    def are_alike(self) -> bool:
        return not self.ranks.any() and len(set(self.metrics.tolist())) < 2


@compiled
def default_hops(graph: Graph, gateways: Gateways, keys: Keys, works: Flags) -> Flags:
    """Mark the links that default routes take. `keys` has a row for each gateway.

    A gateway uses its own way out, whatever it hears from the others.
    """
    used = np.zeros(len(graph.tail), np.bool_)
    is_gateway = np.zeros(len(graph.is_transit), np.bool_)
    is_gateway[gateways.routers] = True
    costs = np.empty(len(keys), np.int64)
    links = graph.links_out_of
    for router in np.flatnonzero(~is_gateway):
        rank = len(keys)
        least = UNREACHED
        for number in range(len(keys)):
            cost = costs[number] = _cost(gateways, number, keys[number, router])
            if cost < UNREACHED and (gateways.ranks[number], cost) < (rank, least):
                rank = gateways.ranks[number]
                least = cost
        for number in range(len(keys)):
            if gateways.ranks[number] == rank and costs[number] == least:
                goal = int(gateways.routers[number])
                for link in links.items[links.starts[router] : links.starts[router + 1]]:
                    used[link] |= is_hop(graph, link, keys[number], works, goal)
    return used


@compiled_in_place
def _cost(gateways: Gateways, number: int, key: int) -> int:
    if key == UNREACHED:
        return UNREACHED
    stage = min(key // STAGE, gateways.last_stage)
    # At level 1 a router follows the nearest way out, and knows no metric.
    metric = 0 if stage == DOWN else int(gateways.metrics[number])
    return stage * STAGE + key % STAGE + metric
