"""The variants of betweenness that rho-geodesic betweenness is compared with.

Distances are in the units of `weight`. Pairs are unordered on undirected graphs.
"""

import networkx as nx
import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs, Compact, Graph, NodeId
from analysis.centrality.graphs.search import TIE, count_paths, explore, room_for
from analysis.compiled import compiled
from analysis.parallel import over_roots
from topologies import InputError

MAX_RANDOM_WALK = 3000  # nodes in a component; it inverts a dense matrix
_BOUNDED, _SCALED, _LINEAR, _COUNTED = range(4)


def bounded_distance_betweenness(
    graph: Graph, bound: float, *, weight: str | None = "weight"
) -> dict[NodeId, float]:
    """Betweenness over the pairs that are at most `bound` apart."""
    if not bound > 0:
        raise InputError(f"the bound must be above 0, not {bound}")
    return _variant(graph, weight, _BOUNDED, bound)


def distance_scaled_betweenness(
    graph: Graph, *, weight: str | None = "weight"
) -> dict[NodeId, float]:
    """Each pair counts 1 / d(s, t)."""
    return _variant(graph, weight, _SCALED)


def linearly_scaled_betweenness(
    graph: Graph, *, weight: str | None = "weight"
) -> dict[NodeId, float]:
    """Each pair counts d(s, v) / d(s, t). Undirected, that comes to half the betweenness."""
    return _variant(graph, weight, _LINEAR)


def paths_through(graph: Graph, *, weight: str | None = "weight") -> dict[NodeId, float]:
    """Each node's co-betweenness alone: shortest paths of ordered pairs, as floats."""
    return _variant(graph, weight, _COUNTED)


def random_walk_betweenness(graph: Graph, *, weight: str | None = "weight") -> dict[NodeId, float]:
    """Newman's current-flow betweenness, by networkx, with each link's cost as its resistance."""
    compact = Compact.of(graph, weight)
    if compact.directed:
        raise InputError("random-walk betweenness is defined for undirected graphs only")
    circuit, values = nx.empty_graph(len(compact.nodes)), np.zeros(len(compact.nodes))
    conductances = 1 / compact.costs if len(compact.costs) else np.ones(len(compact.tails))
    ends = compact.tails.tolist(), compact.heads.tolist()
    circuit.add_weighted_edges_from(zip(*ends, conductances, strict=True))
    for component in nx.connected_components(circuit):
        if len(component) > MAX_RANDOM_WALK:
            raise InputError(
                f"random-walk betweenness takes {MAX_RANDOM_WALK:,} connected nodes at most"
            )
        if len(component) > 2:
            part = circuit.subgraph(component).copy()
            for node, value in nx.current_flow_betweenness_centrality(
                part, False, "weight"
            ).items():
                values[node] = value if value > 1e-9 else 0.0
    return compact.by_node(values)


def _variant(
    graph: Graph, weight: str | None, kind: int, bound: float = np.inf
) -> dict[NodeId, float]:
    compact = Compact.of(graph, weight)
    arcs = compact.forward
    parts = over_roots(lambda roots: _sweep(arcs, roots, kind, float(bound)), len(compact.nodes))
    return compact.by_node(
        np.sum(parts, axis=0) / (1 if compact.directed or kind == _COUNTED else 2)
    )


@compiled
def _sweep(graph: Arcs, sources: Indices, kind: int, bound: float) -> Floats:
    size, search = len(graph.starts) - 1, room_for(graph)
    total, paths, onward = np.zeros(size), np.empty(size), np.empty(size)
    for source in sources:
        steps = explore(graph, source, search)
        count_paths(search, steps, source, paths)
        onward[:] = 0.0  # the worth of all ways on from a node, for one path to it
        for step in range(steps - 1, -1, -1):
            far = search.far[step]
            worth = 1.0
            if kind == _BOUNDED:
                worth = (search.distance[far] <= bound * (1 + TIE)) / paths[far]
            elif kind != _COUNTED:
                worth = 1 / search.distance[far] / paths[far]
            onward[search.near[step]] += worth + onward[far]
        for node in range(size):
            if node != source and onward[node]:
                total[node] += (
                    paths[node] * onward[node] * (search.distance[node] if kind == _LINEAR else 1.0)
                )
    return total
