"""Rho-geodesic betweenness: it also counts paths a little longer than the shortest."""

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs, Compact, Graph, NodeId, Weight
from analysis.centrality.graphs.search import explore, room_for
from analysis.compiled import compiled
from analysis.parallel import over_roots
from topologies import InputError

MAX_RHO = 64
MAX_PATHS = 4e9
MAX_LITERAL_NODES = 5000  # The literal form needs all distances at once.
_SURE_TO_BE_QUICK = 5e7  # arcs tried


def rho_geodesic_betweenness(
    graph: Graph, rho: int, *, weight: Weight = None, literal: bool = False
) -> dict[NodeId, float]:
    """Compute betweenness that also credits paths a little longer than the shortest.

    It finds the nodes that stand by to take traffic over. For each pair at distance d, and each x
    from 1 to rho for which there are loop-free paths of length d + x, a node v gets

        (shortest via v + x longer via v) / (all shortest + all x longer) * d / (d + x)

    A pair without such a path counts as it does in betweenness, so on a tree the two are equal.

    Args:
        graph: A networkx graph or a `Topology`.
        rho: How much longer a path may be. 0 gives plain betweenness.
        weight: An edge attribute with costs that are whole numbers, or None to count hops.
        literal: Use equation 9 of the source as it is printed.

    Returns:
        The value of each node.

    Source:
        Medeiros et al., "The Power of Quasi-Shortest Paths: Rho-Geodesic Betweenness Centrality".
        The formula above gives the values in its tables, and its equation 9 does not.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> graph = nx.Graph(["ab", "bc", "cd", "bd", "de"])
    >>> round(centrality.rho_geodesic_betweenness(graph, rho=1)["c"], 3)
    1.292
    """
    compact = Compact.of(graph, weight)
    size = len(compact.nodes)
    arcs = compact.forward
    if rho != int(rho) or not 0 <= rho <= MAX_RHO:
        raise InputError(f"rho must be a whole number from 0 to {MAX_RHO}, not {rho}")
    if (compact.costs % 1).any():
        raise InputError("rho-geodesic betweenness needs costs that are whole numbers, or none")
    if literal and size > MAX_LITERAL_NODES:
        raise InputError(f"the literal form takes {MAX_LITERAL_NODES:,} nodes at most")
    rho = int(rho)
    _refuse_explosion(arcs, rho, MAX_PATHS / (10 if literal else 1))
    distances = _all_distances(arcs) if literal else np.empty((0, 0))
    parts = over_roots(lambda roots: _sweep(arcs, roots, rho, distances), size)
    return compact.by_node(np.sum(parts, axis=0) / (2 - compact.directed))


def _refuse_explosion(arcs: Arcs, rho: int, limit: float) -> None:
    size = len(arcs.starts) - 1
    sample = np.unique(np.linspace(0, size - 1, min(size, 32)).astype(np.int32))
    bound = _bound_paths(arcs, sample, rho) * size / max(len(sample), 1)
    # The bound counts walks round cycles too, so it is far too high for a small graph.
    if not bound <= limit and not _has_few_paths(arcs, rho):
        raise InputError(
            f"rho {rho} would follow up to {bound:.0e} paths here, and the limit is {limit:.0e}; "
            "take a smaller rho"
        )


@compiled
def _length(costs: Floats, arc: int) -> float:
    return float(costs[arc]) if len(costs) else 1.0


@compiled
def _bound_paths(graph: Arcs, sources: Indices, rho: int) -> float:
    """Counts the walks of small enough excess that never go straight back."""
    size = len(graph.starts) - 1
    search = room_for(graph)
    total = 0.0
    back = np.full(len(graph.ends), -1, np.int32)
    first = np.full(len(graph.ends), -1, np.int32)
    for arc, link in enumerate(graph.links):
        if first[link] >= 0:
            back[arc] = first[link]
            back[first[link]] = arc
        first[link] = arc
    for source in sources:
        explore(graph, source, search)
        distance = search.distance
        to_node = np.zeros((rho + 1, size))
        by_arc = np.zeros((rho + 1, len(graph.ends)))
        to_node[0, source] = 1.0
        for excess in range(rho + 1):
            for node in search.order[: np.isfinite(distance).sum()]:
                for arc in range(graph.starts[node], graph.starts[node + 1]):
                    end = graph.ends[arc]
                    after = excess + distance[node] + _length(graph.costs, arc) - distance[end]
                    if after <= rho:
                        walks = to_node[excess, node] - (
                            by_arc[excess, back[arc]] if back[arc] >= 0 else 0
                        )
                        by_arc[int(after), arc] += walks
                        to_node[int(after), end] += walks
        total += to_node.sum()
    return total


@compiled
def _has_few_paths(graph: Arcs, rho: int) -> bool:
    size = len(graph.starts) - 1
    search = room_for(graph)
    budget = _SURE_TO_BE_QUICK
    nothing = np.empty((0, 0))
    for source in range(size):
        explore(graph, source, search)
        counts = np.zeros((size, rho + 1))
        budget -= _follow(
            graph, source, search.distance, counts, nothing, nothing, np.zeros(size), budget
        )
        if budget <= 0:
            return False
    return True


@compiled
def _all_distances(graph: Arcs) -> Floats:
    size = len(graph.starts) - 1
    search = room_for(graph)
    distances = np.empty((size, size))
    for source in range(size):
        explore(graph, source, search)
        distances[source] = search.distance
    return distances


@compiled
def _sweep(graph: Arcs, sources: Indices, rho: int, distances: Floats) -> Floats:
    """From each source twice: to count the paths by end and excess, then to credit their nodes."""
    size = len(graph.starts) - 1
    search = room_for(graph)
    nothing = np.empty((0, 0))
    total = np.zeros(size)
    for source in sources:
        explore(graph, source, search)
        distance = search.distance
        counts = np.zeros((size, rho + 1))
        worth = np.zeros((size, rho + 1))
        _follow(graph, source, distance, counts, nothing, nothing, total, np.inf)
        for end in range(size):
            if counts[end, 0] and (len(distances) or not counts[end, 1:].any()):
                worth[end] = 1 / counts[end].sum()
                continue
            for excess in range(1, rho + 1):
                if counts[end, excess]:
                    share = (
                        distance[end]
                        / (distance[end] + excess)
                        / (counts[end, 0] + counts[end, excess])
                    )
                    worth[end, excess] = share
                    worth[end, 0] += share
        _follow(graph, source, distance, counts, worth, distances, total, np.inf)
    return total


@compiled
def _follow(
    graph: Arcs,
    source: int,
    distance: Floats,
    counts: Floats,
    worth: Floats,
    distances: Floats,
    total: Floats,
    budget: float,
) -> float:
    """Depth first along simple paths. A path's excess never shrinks as it grows, which prunes.

    Counts them; or, given each one's `worth`, credits that to the nodes within it.
    """
    size = counts.shape[0]
    rho = counts.shape[1] - 1
    path = np.empty(size, np.int32)
    next_arc = np.empty(size, np.int32)
    on_path = np.zeros(size, np.bool_)
    length = np.zeros(size)
    earned = np.zeros(size)
    # These are read once, since the loop below is hot.
    starts = graph.starts
    ends = graph.ends
    costs = graph.costs
    path[0] = source
    next_arc[0] = starts[source]
    on_path[source] = True
    depth = 0
    followed = 0.0
    while followed < budget:
        node = path[depth]
        arc = next_arc[depth]
        if arc == starts[node + 1]:
            if depth == 0:
                break
            on_path[node] = False
            if len(worth) and not len(distances):
                total[node] += earned[depth]
                earned[depth - 1] += (
                    earned[depth] + worth[node, int(length[depth] - distance[node])]
                )
            depth -= 1
            continue
        next_arc[depth] += 1
        end = ends[arc]
        reached = length[depth] + _length(costs, arc)
        followed += 1
        if on_path[end] or reached - distance[end] > rho:
            continue
        if len(distances):
            for inner in path[1 : depth + 1]:
                total[inner] += (
                    worth[end, 0] * distance[end] / (distance[inner] + distances[inner, end])
                )
        elif not len(worth):
            counts[end, int(reached - distance[end])] += 1
        depth += 1
        path[depth] = end
        next_arc[depth] = starts[end]
        on_path[end] = True
        length[depth] = reached
        earned[depth] = 0.0
    return followed
