"""Sends traffic over the shortest paths of a graph, and adds up what its nodes and links carry."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs
from analysis.centrality.graphs.search import explore, room_for
from analysis.compiled import compiled
from analysis.parallel import over_roots


class NodeTraffic(NamedTuple):
    """Who sends how much to whom.

    Attributes:
        rows: What each node sends, with a row for each target. A single row holds for all.
        masses: By target, the factor with which its traffic counts.
        members: The number of twins that each node stands for, which each take a share.
    """

    rows: Floats
    masses: Floats
    members: Floats


def spread(
    graph: Arcs, traffic: NodeTraffic, targets: Indices | int, links: int, *, by_paths: bool = False
) -> tuple[Floats, Floats]:
    """Return the traffic through each node, and over each of so many links.

    The arcs run against the traffic. A node splits its traffic equally among its best next hops,
    or with `by_paths` among all shortest paths.
    """
    parts = over_roots(lambda some: _sweep(graph, some, traffic, links, by_paths), targets)
    return np.sum([part[0] for part in parts], axis=0), np.sum([part[1] for part in parts], axis=0)


@compiled
def _sweep(
    graph: Arcs, targets: Indices, traffic: NodeTraffic, links: int, by_paths: bool
) -> tuple[Floats, Floats]:
    rows, masses, members = traffic
    size = len(masses)
    node_total = np.zeros(size)
    link_total = np.zeros(links)
    search = room_for(graph)
    ways = np.empty(size)
    received = np.empty(size)
    near = search.near
    far = search.far
    pull = np.empty(len(search.near))
    for target in targets:
        sent = rows[target if len(rows) > 1 else 0]
        steps = explore(graph, target, search)
        ways[:] = 0.0
        for step in range(steps):
            hop = np.uint32(near[step])
            pull[step] = 1.0 if hop == target else members[hop] * (ways[hop] if by_paths else 1.0)
            ways[np.uint32(far[step])] += pull[step]
        # Too many paths would share out as nothing. This spoils the result, which is then refused.
        received[:] = np.nan if by_paths and ways.sum() == np.inf else 0.0
        for step in range(steps - 1, -1, -1):
            node = np.uint32(far[step])
            flow = (sent[node] + received[node]) * pull[step] / ways[node]
            received[np.uint32(near[step])] += flow
            if links:
                link_total[graph.links[search.arcs[step]]] += masses[target] * flow
        received[target] = 0.0
        for other in range(size):
            node_total[other] += masses[target] * received[other]
    return node_total, link_total
