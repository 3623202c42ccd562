"""The traffic that each failure on a map breaks, and what has no way round."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from agents.centrality.record import urgency
from analysis.arrays import Flags, Floats
from analysis.centrality.route_load import RouteLoad
from topologies import Topology


class Stakes(NamedTuple):
    """What a failure breaks and routing can repair. In each array, [u, v] is what u sends to v."""

    link: Floats  # when their link fails
    router: Floats  # when v fails
    has_way_round: Flags

    @classmethod
    def of(cls, topology: Topology, load: RouteLoad) -> "Stakes":
        has_way_round = np.ones(load.link.shape, bool)
        for a, b in without_detour(topology)[1]:
            has_way_round[a, b] = has_way_round[b, a] = False
        # Behind the only link to somewhere, there may still be another gateway.
        return cls(np.where(has_way_round, load.link, load.detour), load.detour, has_way_round)

    def urgency(self, router: int, neighbours: list[int]) -> float:
        link, dead, ways = (each[neighbours, router].sum() for each in self)
        return urgency(link, dead, has_way_round=bool(ways))


def without_detour(topology: Topology) -> tuple[dict[int, int], dict[tuple[int, int], int]]:
    """Find the routers and links that split a connected map, each with the routers it cuts off."""
    graph = topology.babel_graph()
    nodes = topology.nodes
    size = len(topology.nodes)
    # In a depth-first tree, what a router or a link cuts off is made of whole subtrees.
    parents = nx.dfs_predecessors(graph, 0)
    entered = {router: step for step, router in enumerate(nx.dfs_preorder_nodes(graph, 0))}
    below = dict.fromkeys(graph, 1)
    reach = dict(entered)
    parts: dict[int, list[int]] = {router: [] for router in graph}
    for router in reversed(list(entered)[1:]):
        parent = parents[router]
        reach[router] = min(reach[router], *(entered[each] for each in graph[router]))
        reach[parent] = min(reach[parent], reach[router])
        below[parent] += below[router]
        if reach[router] >= entered[parent]:
            parts[parent].append(below[router])

    def is_doubled(a: int, b: int) -> bool:
        pairs = (nodes[a], nodes[b]), (nodes[b], nodes[a])
        is_named_twice = any(len(topology.interfaces.get(pair, ())) > 1 for pair in pairs)
        return is_named_twice or topology.adjacency[a][b] in topology.doubled

    routers = {r: size - 1 - max([size - 1 - sum(each), *each]) for r, each in parts.items()}
    links = {
        (a, b): min(smaller := min(below[a], below[b]), size - smaller)
        for a, b in nx.bridges(graph)
        if not is_doubled(a, b)
    }
    return {router: count for router, count in routers.items() if count}, links
