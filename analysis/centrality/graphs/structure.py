"""Structure that saves searches: blocks (and so hanging trees), and twins."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs, Compact
from analysis.compiled import compiled


class Block(NamedTuple):
    """A biconnected component. Paths between two of its nodes never leave it, so the rest of
    the graph matters only by how many nodes hang behind each."""

    nodes: Indices
    links: Indices
    masses: Floats  # each node with those behind it


class Decomposition(NamedTuple):
    blocks: list[Block]  # those with a cycle
    parted: Floats  # by node, the ordered pairs that have no way round it
    bridged: Floats  # by link, likewise


def decompose(graph: Compact) -> Decomposition:
    block_of, behind, head, ahead, component, parted = _tarjan(graph.forward, len(graph.tails))
    sizes = np.bincount(block_of, minlength=len(head))
    bridged = np.where(sizes[block_of] == 1, (2 * ahead * (component - ahead))[block_of], 0.0)
    blocks = []
    for number, links in _groups(block_of, sizes):
        nodes = np.union1d(graph.tails[links], graph.heads[links])
        masses = np.where(nodes == head[number], component[number] - ahead[number], behind[nodes])
        blocks.append(Block(nodes, links, masses))
    return Decomposition(blocks, parted, bridged)


def link_blocks(arcs: Arcs) -> Indices:
    """For each link of an undirected graph, the number of its biconnected component."""
    return _tarjan(arcs, len(arcs.ends) // 2)[0]


def twin_classes(arcs: Arcs) -> Indices:
    """Numbers from 0, equal for nodes with the same neighbours; any two of those can be swapped."""
    row = arcs.ends.tobytes()
    bounds = (arcs.starts * arcs.ends.itemsize).tolist()
    numbers: dict[bytes, int] = {}
    rows = (row[start:stop] for start, stop in zip(bounds, bounds[1:], strict=False))  # noqa: RUF007
    return np.array([numbers.setdefault(each, len(numbers)) for each in rows], np.int32)


def _groups(block_of: Indices, sizes: np.ndarray) -> Iterator[tuple[int, Indices]]:
    order = np.argsort(block_of, kind="stable").astype(np.int32)
    stops = np.cumsum(sizes)
    for number in np.flatnonzero(sizes > 1):
        yield int(number), order[stops[number] - sizes[number] : stops[number]]


@compiled
def _tarjan(graph: Arcs, links: int) -> tuple[Indices, Floats, Indices, Floats, Floats, Floats]:
    """Each link's block; each node's mass in the block above it; for each block its top node, the
    nodes below that one through it, and its component's size; and each node's parted pairs."""
    size = len(graph.starts) - 1
    block_of = np.full(links, -1, np.int32)
    head = np.empty(size, np.int32)
    ahead = np.empty(size)
    component = np.empty(size)
    below = np.ones(size)
    behind = np.ones(size)
    squares = np.zeros(size)
    parted = np.zeros(size)
    visit = np.full(size, -1, np.int32)
    low = np.empty(size, np.int32)
    next_arc = graph.starts[:-1].copy()
    entry = np.full(size, -1, np.int32)
    order = np.empty(size, np.int32)
    path = np.empty(size, np.int32)
    open_links = np.empty(links, np.int32)
    visited = blocks = opened = 0
    for root in range(size):
        if visit[root] >= 0:
            continue
        first_visit = visited
        first_block = blocks
        depth = 0
        path[0] = root
        visit[root] = visited
        low[root] = visited
        order[visited] = root
        visited += 1
        while depth >= 0:
            node = path[depth]
            if next_arc[node] < graph.starts[node + 1]:
                other = graph.ends[next_arc[node]]
                link = graph.links[next_arc[node]]
                next_arc[node] += 1
                if link != entry[node] and visit[other] < visit[node]:
                    open_links[opened] = link
                    opened += 1
                    if visit[other] >= 0:
                        low[node] = min(low[node], visit[other])
                    else:
                        depth += 1
                        path[depth] = other
                        entry[other] = link
                        order[visited] = other
                        visit[other] = low[other] = visited
                        visited += 1
                continue
            depth -= 1
            if depth >= 0:
                parent = path[depth]
                below[parent] += below[node]
                low[parent] = min(low[parent], low[node])
                if low[node] >= visit[parent]:
                    while block_of[entry[node]] < 0:
                        opened -= 1
                        block_of[open_links[opened]] = blocks
                    head[blocks] = parent
                    ahead[blocks] = below[node]
                    behind[parent] += below[node]
                    squares[parent] += below[node] ** 2
                    blocks += 1
        total = below[root]
        component[first_block:blocks] = total
        for node in order[first_visit:visited]:
            parted[node] = (total - 1) ** 2 - squares[node] - (total - behind[node]) ** 2
    return block_of, behind, head[:blocks], ahead[:blocks], component[:blocks], parted
