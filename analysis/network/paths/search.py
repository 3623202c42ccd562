"""Finds the keys for one destination, and mends them when cables fail. All of this is compiled."""

import heapq
from typing import NamedTuple

import numpy as np

from analysis.arrays import Flags, Indices
from analysis.compiled import compiled, compiled_in_place
from analysis.network.paths.layers import (
    CHOICE,
    LAST_CHOICE,
    LINK,
    STAGE,
    SUMMARY,
    UNREACHED,
    Graph,
    Keys,
)


class Marks(NamedTuple):
    """A set of numbers that keeps their order, and is quick to empty."""

    has: Flags
    items: Indices
    size: Indices  # It has one element.


@compiled
def new_marks(size: int) -> Marks:
    return Marks(np.zeros(size, np.bool_), np.empty(size, np.int32), np.zeros(1, np.int32))


@compiled_in_place
def mark(marks: Marks, item: int) -> None:
    if not marks.has[item]:
        marks.has[item] = True
        marks.items[marks.size[0]] = item
        marks.size[0] += 1


@compiled_in_place
def clear(marks: Marks) -> None:
    for place in range(marks.size[0]):
        marks.has[marks.items[place]] = False
    marks.size[0] = 0


@compiled_in_place
def offer(graph: Graph, edge: int, keys: Keys, works: Flags, goal: int) -> int:
    """Return the key that an edge offers its tail, while only these cables work."""
    key = int(keys[graph.head[edge]])
    kind = graph.kind[edge]
    cost = int(graph.cost[edge])
    if kind == LINK:
        router = graph.router[graph.head[edge]]
        is_open = works[graph.arc[edge] >> 1] and (graph.is_transit[router] or router == goal)
        return key + cost if is_open and key < UNREACHED else UNREACHED
    if kind == LAST_CHOICE:
        router = graph.tail[edge]
        for place in range(graph.backbone.starts[router], graph.backbone.starts[router + 1]):
            key = UNREACHED if works[graph.backbone.items[place]] else key
    if kind in (CHOICE, LAST_CHOICE):
        return key
    return cost + (key % STAGE if kind == SUMMARY else 0) if key < cost else UNREACHED


@compiled_in_place
def is_tight(graph: Graph, edge: int, keys: Keys, works: Flags, goal: int) -> bool:
    key = keys[graph.tail[edge]]
    return bool(key < UNREACHED and offer(graph, edge, keys, works, goal) == key)


@compiled_in_place
def is_hop(graph: Graph, link: int, keys: Keys, works: Flags, goal: int) -> bool:
    """Say whether its router forwards over this link, and not by a route of another layer."""
    node = graph.tail[link]
    return bool(keys[node] == keys[graph.router[node]]) and is_tight(graph, link, keys, works, goal)


@compiled
def search(graph: Graph, seeds: Keys, works: Flags) -> Keys:
    """Return each node's key. The first seed is the destination itself."""
    keys = np.full(len(graph.router), UNREACHED, np.int64)
    touched = new_marks(len(keys))
    for node, key in seeds:
        keys[node] = key
        mark(touched, node)
    _settle(graph, keys, works, seeds[0, 0], touched)
    return keys


@compiled_in_place
def mend(
    graph: Graph,
    keys: Keys,
    intact: Flags,
    works: Flags,
    failed: Indices,
    goal: int,
    touched: Marks,
) -> None:
    """Bring the keys of the `intact` map up to date, once the `failed` cables no longer work.

    Only nodes whose best ways crossed one of them are searched anew. They are added to `touched`,
    with any that gain a way.
    """
    for cable in failed:
        for place in range(graph.of_cable.starts[cable], graph.of_cable.starts[cable + 1]):
            edge = graph.of_cable.items[place]
            if is_tight(graph, edge, keys, intact, goal):
                mark(touched, graph.tail[edge])
            # A border router may now turn to the routes of its other areas.
            router = graph.router[graph.tail[edge]]
            if keys[router] == UNREACHED:
                mark(touched, router)
    done = 0
    while done < touched.size[0]:
        node = touched.items[done]
        done += 1
        for place in range(graph.into.starts[node], graph.into.starts[node + 1]):
            if is_tight(graph, graph.into.items[place], keys, intact, goal):
                mark(touched, graph.tail[graph.into.items[place]])
    for node in touched.items[:done]:
        keys[node] = UNREACHED
    # Each offer is taken from an untouched node, whose key is final.
    for node in touched.items[:done]:
        for place in range(graph.out_of.starts[node], graph.out_of.starts[node + 1]):
            edge = graph.out_of.items[place]
            if not touched.has[graph.head[edge]]:
                keys[node] = min(keys[node], offer(graph, edge, keys, works, goal))
    if done:
        _settle(graph, keys, works, goal, touched)


@compiled
def _settle(graph: Graph, keys: Keys, works: Flags, goal: int, touched: Marks) -> None:
    """Run Dijkstra's search from the touched nodes, and add all that it reaches to them."""
    heap = [
        (keys[node], node) for node in touched.items[: touched.size[0]] if keys[node] < UNREACHED
    ]
    heapq.heapify(heap)
    while heap:
        key, node = heapq.heappop(heap)
        if key != keys[node]:
            continue
        for place in range(graph.into.starts[node], graph.into.starts[node + 1]):
            edge = graph.into.items[place]
            tail = graph.tail[edge]
            offered = offer(graph, edge, keys, works, goal)
            if offered <= keys[tail] and offered < UNREACHED:
                mark(touched, tail)
                if offered < keys[tail]:
                    keys[tail] = offered
                    heapq.heappush(heap, (offered, tail))
