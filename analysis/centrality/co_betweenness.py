"""Co-betweenness: the shortest paths that pass through all of some nodes or links."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs, Compact, Graph, NodeId, Weight
from analysis.centrality.graphs.search import count_paths, explore, room_for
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


class _Ends(NamedTuple):
    """The parts of paths on one side of the members. There are about `paths * 2**shifts`."""

    lengths: Floats
    paths: Floats
    shifts: Indices

    @classmethod
    def of(cls, lengths: Floats, counts: list[int]) -> "_Ends":
        shifts = [max(count.bit_length() - 64, 0) for count in counts]
        paths = [float(count >> shift) for count, shift in zip(counts, shifts, strict=True)]
        return cls(lengths, np.array(paths, np.float64), np.array(shifts, np.int32))


def co_betweenness(
    graph: Graph,
    members: Iterable[NodeId | tuple[NodeId, NodeId]],
    *,
    ordered: bool = False,
    weight: Weight = "weight",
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
    # Along one-way links, different paths can pass the same members in different orders.
    paths = 0
    fraction = 0.0
    for chain in orders:
        if inner := _paths_along(compact, chain, reach, links, either_way):
            found = _extensions(compact, chain[0], chain[-1], reach, barred, inner)
            paths = paths + found[0]
            fraction = fraction + found[1]
            if either_way and len(chain) > 1:  # The only other order is the reverse of this one.
                return CoBetweenness(2 * paths, 2 * fraction)
    return CoBetweenness(paths, fraction)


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
    paths = 1
    length = 0.0
    unused = set(links)
    for a, b in itertools.pairwise(chain):
        if crossed := unused & {(a, b), (b, a) if either_way else (a, b)}:
            unused -= crossed
            length += graph.forward.costs[graph.arc(a, b)] if len(graph.costs) else 1
        else:
            paths = paths * reach[a].paths[b]
            length = length + reach[a].distance[b]
    shortest = reach[chain[0]].distance[chain[-1]] * (1 + graph.forward.tie)
    return paths if not unused and length <= shortest else 0


def _extensions(
    graph: Compact,
    first: int,
    last: int,
    reach: dict[int, _PathsFrom],
    barred: list[int],
    inner: int,
) -> tuple[int, float]:
    """The ways to lengthen `inner` shortest paths from `first` to `last`, at both ends."""
    size = len(graph.nodes)
    span = reach[first].distance[last]
    before = _reach(graph.backward, first)
    after = reach[last]
    allowed = np.ones(size, bool)
    allowed[barred] = False

    def ends(near: _PathsFrom, far: Floats) -> Indices:
        tight = np.isfinite(near.distance) & (near.distance + span <= far * (1 + graph.forward.tie))
        return np.flatnonzero(allowed & tight).astype(np.int32)

    sources = ends(before, _reach(graph.backward, last).distance)
    targets = ends(after, reach[first].distance)
    arcs = graph.forward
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
    rest = after.distance[targets] + span
    inward = [inner * count for count in before.paths]
    lead = _Ends.of(before.distance, inward)
    tail = _Ends.of(rest, outward)
    sums = np.zeros((size, len(shifts)), np.int64)
    shares = np.zeros(size)
    over_roots(lambda roots: _sweep(arcs, roots, lead, targets, tail, limbs, sums, shares), sources)
    paths = 0
    for source in sources.tolist():
        onward = sum(int(limb) << shift for limb, shift in zip(sums[source], shifts, strict=True))
        paths += inward[source] * int(copies[source]) * onward
    return paths, math.fsum(shares * copies)


@compiled
def _sweep(
    graph: Arcs,
    sources: Indices,
    lead: _Ends,
    targets: Indices,
    tail: _Ends,
    limbs: NDArray[np.int64],
    sums: NDArray[np.int64],
    shares: Floats,
) -> None:
    search = room_for(graph)
    paths = np.empty(len(shares))
    shifts = np.empty(len(shares), np.int32)
    for source in sources:
        count_paths(search, explore(graph, source, search), source, paths, shifts)
        for row, target in enumerate(targets):
            length = lead.lengths[source] + tail.lengths[row]
            if length <= search.distance[target] * (1 + graph.tie):
                shares[source] += math.ldexp(
                    lead.paths[source] * tail.paths[row] / paths[target],
                    lead.shifts[source] + tail.shifts[row] - shifts[target],
                )
                for limb in range(limbs.shape[1]):
                    sums[source, limb] += limbs[row, limb]
