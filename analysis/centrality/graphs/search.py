"""The shortest paths from one root, as an acyclic graph."""

import heapq
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs
from analysis.compiled import compiled

TIE = 1e-10  # lengths this close, relatively, are equal: 0.1 + 0.2 ties with 0.3


class Search(NamedTuple):
    """Room for one search at a time. Step `i` leads from `near[i]` to `far[i]` by arc `arcs[i]`;
    every step into a node comes before every step out of it."""

    distance: Floats  # infinite where unreachable
    order: Indices
    near: Indices
    far: Indices
    arcs: Indices


@compiled
def room_for(graph: Arcs) -> Search:
    size, count = len(graph.starts) - 1, len(graph.ends) + 1
    return Search(
        np.empty(size),
        np.empty(size + 1, np.int32),
        np.empty(count, np.int32),
        np.empty(count, np.int32),
        np.empty(count, np.int32),
    )


@compiled
def explore(graph: Arcs, root: int, search: Search) -> int:
    """Fill `search`, and return the number of steps."""
    search.distance[:] = np.inf
    search.distance[root] = 0.0
    return _by_cost(graph, root, search) if len(graph.costs) else _by_hops(graph, root, search)


@compiled
def count_paths(search: Search, steps: int, root: int, paths: Floats) -> None:
    paths[:] = 0.0
    paths[root] = 1.0
    for step in range(steps):
        paths[search.far[step]] += paths[search.near[step]]


@compiled
def _by_hops(graph: Arcs, root: int, search: Search) -> int:
    starts, ends = graph.starts, graph.ends
    distance, order, near, far, arcs = search
    order[0], done, found, steps = root, 0, 1, 0
    while done < found:
        node = order[done]
        done += 1
        onward = distance[node] + 1.0
        # Without branches, which no processor could predict here: write, then maybe advance.
        for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
            neighbour = np.uint32(ends[arc])
            known = distance[neighbour]
            distance[neighbour] = min(known, onward)
            order[np.uint32(found)] = neighbour
            found += known > onward
            place = np.uint32(steps)
            near[place], far[place], arcs[place] = node, neighbour, arc
            steps += known >= onward
    return steps


@compiled
def _by_cost(graph: Arcs, root: int, search: Search) -> int:
    distance, _, near, far, arcs = search
    rank = np.full(len(distance), -1, np.int32)
    heap, found, steps = [(0.0, np.int64(root))], 0, 0
    while heap:
        length, node = heapq.heappop(heap)
        if rank[node] < 0:
            rank[node], search.order[found] = found, node
            found += 1
            for arc in range(graph.starts[node], graph.starts[node + 1]):
                if length + graph.costs[arc] < distance[graph.ends[arc]]:
                    distance[graph.ends[arc]] = length + graph.costs[arc]
                    heapq.heappush(heap, (length + graph.costs[arc], np.int64(graph.ends[arc])))
    for node in search.order[:found]:
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            neighbour = graph.ends[arc]
            tight = distance[node] + graph.costs[arc] <= distance[neighbour] * (1 + TIE)
            if tight and rank[neighbour] > rank[node]:
                near[steps], far[steps], arcs[steps] = node, neighbour, arc
                steps += 1
    return steps
