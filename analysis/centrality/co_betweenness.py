"""Co-betweenness: the shortest paths that pass through all of some nodes or links."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs, Compact, Graph, NodeId
from analysis.centrality.graphs.search import TIE, count_paths, explore, room_for
from analysis.centrality.graphs.structure import twin_classes
from analysis.compiled import compiled
from analysis.parallel import over_roots
from topologies import InputError

_LIMB = 32  # bits; path counts outgrow any machine integer, so compiled code adds them in parts


class CoBetweenness(NamedTuple):
    """What `co_betweenness` returns.

    Attributes:
        paths: The shortest paths through all members, as an exact integer of any size.
        fraction: The same, with each pair's paths together counting as 1.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> centrality.co_betweenness(nx.path_graph(4), [1, 2]).paths
    2
    """

    paths: int
    fraction: float


class _PathsFrom(NamedTuple):
    distance: Floats
    paths: list[int]


def co_betweenness(
    graph: Graph,
    members: Iterable[NodeId | tuple[NodeId, NodeId]],
    *,
    ordered: bool = False,
    weight: str | None = "weight",
) -> CoBetweenness:
    """Count the shortest paths that pass through all of some nodes and links.

        paths = sum over ordered pairs (s, t) of paths(s, t | all members)
        fraction = sum over ordered pairs (s, t) of paths(s, t | all members) / paths(s, t)

    A member node is never s or t, but the end of a member link may be.

    Args:
        graph: A networkx graph or a `Topology`.
        members: Nodes, and links as pairs of nodes.
        ordered: The members must come in this order, and links in the direction written.
        weight: The edge attribute that holds the costs, or None to count hops.

    Returns:
        Both sums.

    Source:
        Chehreghani, "Effective Co-betweenness Centrality Computation".

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> centrality.co_betweenness(nx.cycle_graph(6), [1, 2])
    CoBetweenness(paths=2, fraction=1.0)
    """
    compact = Compact.of(graph, weight)
    parts = [compact.member(member) for member in members]
    if not parts:
        raise InputError("co-betweenness needs at least one node or link")
    stops = [node for node, _ in itertools.groupby(end for part in parts for end in part)]
    reach = {node: _reach(compact.forward, node) for node in stops}
    orders = (
        [stops]
        if ordered
        else [sorted(reach, key=reach[first].distance.__getitem__) for first in reach]
    )
    either_way = not ordered and not compact.directed
    links = {part for part in parts if part[0] != part[1]}
    barred = [tail for tail, head in parts if tail == head]
    for chain in orders:
        if inner := _paths_along(compact, chain, reach, links, either_way):
            paths, fraction = _extensions(compact, chain[0], chain[-1], reach, barred)
            ways = 2 if either_way and len(chain) > 1 else 1
            return CoBetweenness(ways * inner * paths, ways * _as_float(inner) * fraction)
    return CoBetweenness(0, 0.0)


def _reach(arcs: Arcs, root: int) -> _PathsFrom:
    search = room_for(arcs)
    steps = explore(arcs, root, search)
    paths = [0] * len(search.distance)
    paths[root] = 1
    for near, far in zip(search.near[:steps].tolist(), search.far[:steps].tolist(), strict=True):
        paths[far] += paths[near]
    return _PathsFrom(search.distance, paths)


def _paths_along(
    graph: Compact,
    chain: list[int],
    reach: dict[int, _PathsFrom],
    links: set[tuple[int, int]],
    either_way: bool,
) -> int:
    """The shortest paths from the chain's first node to its last that hold it, and the links."""
    paths, length, unused = 1, 0.0, set(links)
    for a, b in itertools.pairwise(chain):
        if crossed := unused & {(a, b), (b, a) if either_way else (a, b)}:
            unused -= crossed
            length += graph.forward.costs[graph.arc(a, b)] if len(graph.costs) else 1
        else:
            paths, length = paths * reach[a].paths[b], length + reach[a].distance[b]
    return paths if not unused and length <= reach[chain[0]].distance[chain[-1]] * (1 + TIE) else 0


def _extensions(
    graph: Compact, first: int, last: int, reach: dict[int, _PathsFrom], barred: list[int]
) -> tuple[int, float]:
    """The ways to lengthen a shortest path from `first` to `last`, at both ends, into another."""
    size, span = len(graph.nodes), reach[first].distance[last]
    before, after = _reach(graph.backward, first), reach[last]
    allowed = np.ones(size, bool)
    allowed[barred] = False

    def ends(near: _PathsFrom, far: Floats) -> Indices:
        tight = np.isfinite(near.distance) & (near.distance + span <= far * (1 + TIE))
        return np.flatnonzero(allowed & tight).astype(np.int32)

    sources = ends(before, _reach(graph.backward, last).distance)
    targets, arcs = ends(after, reach[first].distance), graph.forward
    if len(sources) > len(targets):  # a search is needed from each of one side only
        sources, targets, before, after, arcs = targets, sources, after, before, graph.backward
    copies = np.ones(size, np.int64)
    if not graph.directed and not len(graph.costs):
        classes = twin_classes(arcs)
        classes[list(reach)] = -1 - np.arange(len(reach))
        _, firsts, counts = np.unique(classes[sources], return_index=True, return_counts=True)
        sources = sources[firsts]
        copies[sources] = counts

    outward = [after.paths[target] for target in targets]
    shifts = range(0, max(outward, default=0).bit_length() + 1, _LIMB)
    rows = [[(count >> shift) % 2**_LIMB for shift in shifts] for count in outward]
    limbs = np.array(rows, np.int64).reshape(len(targets), len(shifts))
    rest, rough = after.distance[targets] + span, np.array([_as_float(count) for count in outward])
    sums, shares = np.zeros((size, len(shifts)), np.int64), np.zeros(size)
    over_roots(
        lambda roots: _sweep(
            arcs, roots, before.distance, targets, rest, limbs, rough, sums, shares
        ),
        sources,
    )
    paths, fractions = 0, []
    for source in sources.tolist():
        inward = before.paths[source] * int(copies[source])
        paths += inward * sum(
            int(limb) << shift for limb, shift in zip(sums[source], shifts, strict=True)
        )
        fractions.append(_as_float(inward) * shares[source])
    return paths, math.fsum(fractions)


def _as_float(count: int) -> float:
    """Convert a count. Past 1e308 it gives NaN, which spoils the fraction but not the count."""
    return float(count) if count.bit_length() < 1023 else math.nan


@compiled
def _sweep(
    graph: Arcs,
    sources: Indices,
    lead: Floats,
    targets: Indices,
    rest: Floats,
    limbs: NDArray[np.int64],
    rough: Floats,
    sums: NDArray[np.int64],
    shares: Floats,
) -> None:
    search, paths = room_for(graph), np.empty(len(lead))
    for source in sources:
        count_paths(search, explore(graph, source, search), source, paths)
        share = 0.0
        for row, target in enumerate(targets):
            if lead[source] + rest[row] <= search.distance[target] * (1 + TIE):
                share += rough[row] / paths[target]
                for limb in range(limbs.shape[1]):
                    sums[source, limb] += limbs[row, limb]
        shares[source] = share
