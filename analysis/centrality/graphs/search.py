"""The shortest paths from one root, as an acyclic graph."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs
from analysis.compiled import compiled

_SHIFT = 256  # bits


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
    size = len(graph.starts) - 1
    count = len(graph.ends) + 1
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
def count_paths(search: Search, steps: int, root: int, paths: Floats, shifts: Indices) -> None:
    """A node has `paths * 2**shifts` shortest paths, which can be more than a float holds."""
    paths[:] = 0.0
    shifts[:] = 0
    paths[root] = 1.0
    for step in range(steps):
        near = search.near[step]
        far = search.far[step]
        if paths[near] > 2.0**_SHIFT:
            paths[near] = math.ldexp(paths[near], -_SHIFT)
            shifts[near] = shifts[near] + _SHIFT
        gap = shifts[near] - shifts[far]
        if gap == 0:
            paths[far] += paths[near]
        elif gap < 0:
            paths[far] += math.ldexp(paths[near], gap)
        else:
            paths[far] = math.ldexp(paths[far], -gap) + paths[near]
            shifts[far] = shifts[near]


@compiled
def share_of_paths(paths: Floats, shifts: Indices, near: int, far: int) -> float:
    """Return the part of the shortest paths to `far` that come by a step from `near`."""
    share: float = paths[near] / paths[far]
    return share if shifts[near] == shifts[far] else math.ldexp(share, shifts[near] - shifts[far])


@compiled
def _by_hops(graph: Arcs, root: int, search: Search) -> int:
    starts = graph.starts
    ends = graph.ends
    distance, order, near, far, arcs = search
    order[0] = root
    done = 0
    found = 1
    steps = 0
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
            near[place] = node
            far[place] = neighbour
            arcs[place] = arc
            steps += known >= onward
    return steps


@compiled
def _by_cost(graph: Arcs, root: int, search: Search) -> int:
    distance, _, near, far, arcs = search
    rank = np.full(len(distance), -1, np.int32)
    heap = [(0.0, np.int64(root))]
    found = 0
    steps = 0
    while heap:
        length, node = heapq.heappop(heap)
        if rank[node] < 0:
            rank[node] = found
            search.order[found] = node
            found += 1
            for arc in range(graph.starts[node], graph.starts[node + 1]):
                if length + graph.costs[arc] < distance[graph.ends[arc]]:
                    distance[graph.ends[arc]] = length + graph.costs[arc]
                    heapq.heappush(heap, (length + graph.costs[arc], np.int64(graph.ends[arc])))
    for node in search.order[:found]:
        for arc in range(graph.starts[node], graph.starts[node + 1]):
            neighbour = graph.ends[arc]
            tight = distance[node] + graph.costs[arc] <= distance[neighbour] * (1 + graph.tie)
            if tight and rank[neighbour] > rank[node]:
                near[steps] = node
                far[steps] = neighbour
                arcs[steps] = arc
                steps += 1
    return steps
