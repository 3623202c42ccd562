"""The experiment of Chehreghani: how co-betweenness falls as a set grows."""

import random
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.centrality.co_betweenness import co_betweenness
from analysis.centrality.graphs.compact import Compact, Graph, NodeId
from analysis.centrality.graphs.search import explore, room_for
from topologies import InputError


class Growth(NamedTuple):
    added: NodeId
    paths: int
    fraction: float
    seconds: float


def growing_sets(graph: Graph, members: Sequence[NodeId]) -> list[Growth]:
    """Measure the first member, then the first two, and so on."""
    co_betweenness(graph, members[:1])  # Loads the compiled code, which should not be timed.
    steps = []
    for size, added in enumerate(members, 1):
        start = time.perf_counter()
        found = co_betweenness(graph, members[:size])
        steps.append(Growth(added, *found, time.perf_counter() - start))
    return steps


def random_path(graph: Graph, seed: int) -> list[NodeId]:
    """Draw the inner nodes of a long shortest path, in random order.

    The path runs from a random node to the one farthest from it. Nodes that lie on no one shortest
    path would have a co-betweenness of 0.
    """
    compact = Compact.of(graph, "weight")
    rng = random.Random(seed)
    search = room_for(compact.forward)
    for source in rng.sample(range(len(compact.nodes)), len(compact.nodes)):
        steps = explore(compact.forward, source, search)
        near = search.near[:steps]
        far = search.far[:steps]
        inner = []
        node = int(far[np.argmax(search.distance[far])]) if steps else source
        while node != source and (node := rng.choice(near[far == node].tolist())) != source:
            inner.append(compact.nodes[node])
        if len(inner) > 1:
            return rng.sample(inner, len(inner))
    raise InputError("no shortest path from a node to its farthest has two nodes within it")
