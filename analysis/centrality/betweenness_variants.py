"""The variants of betweenness that rho-geodesic betweenness is compared with.

They are surveyed in Medeiros et al., "The Power of Quasi-Shortest Paths". Distances are in the
units of the link costs.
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
    """Compute betweenness over the pairs that are close to each other.

        value(v) = sum over pairs with d(s, t) <= bound of paths(s, t | v) / paths(s, t)

    Args:
        graph: A networkx graph or a `Topology`.
        bound: The greatest distance, in the units of the costs.
        weight: The edge attribute that holds the costs, or None to count hops.

    Returns:
        The value of each node.

    Source:
        Borgatti and Everett, 2006, as Medeiros et al. describe it.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> centrality.bounded_distance_betweenness(nx.path_graph(4), bound=2)
    {0: 0.0, 1: 1.0, 2: 1.0, 3: 0.0}
    """
    if not bound > 0:
        raise InputError(f"the bound must be above 0, not {bound}")
    return _variant(graph, weight, _BOUNDED, bound)


def distance_scaled_betweenness(
    graph: Graph, *, weight: str | None = "weight"
) -> dict[NodeId, float]:
    """Compute betweenness in which distant pairs count less.

        value(v) = sum over pairs of paths(s, t | v) / paths(s, t) / d(s, t)

    Args:
        graph: A networkx graph or a `Topology`.
        weight: The edge attribute that holds the costs, or None to count hops.

    Returns:
        The value of each node.

    Source:
        Borgatti and Everett, 2006, as Medeiros et al. describe it.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> centrality.distance_scaled_betweenness(nx.path_graph(3))
    {0: 0.0, 1: 0.5, 2: 0.0}
    """
    return _variant(graph, weight, _SCALED)


def linearly_scaled_betweenness(
    graph: Graph, *, weight: str | None = "weight"
) -> dict[NodeId, float]:
    """Compute betweenness in which a node counts more the nearer it is to the target.

        value(v) = sum over pairs of paths(s, t | v) / paths(s, t) * d(s, v) / d(s, t)

    On an undirected graph that comes to half the betweenness.

    Args:
        graph: A networkx graph or a `Topology`.
        weight: The edge attribute that holds the costs, or None to count hops.

    Returns:
        The value of each node.

    Source:
        Geisberger, Sanders and Schultes, 2008, as Medeiros et al. describe it.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> centrality.linearly_scaled_betweenness(nx.path_graph(3, nx.DiGraph))
    {0: 0.0, 1: 0.5, 2: 0.0}
    """
    return _variant(graph, weight, _LINEAR)


def paths_through(graph: Graph, *, weight: str | None = "weight") -> dict[NodeId, float]:
    """Count the shortest paths through each node, which is its co-betweenness alone."""
    return _variant(graph, weight, _COUNTED)


def random_walk_betweenness(graph: Graph, *, weight: str | None = "weight") -> dict[NodeId, float]:
    """Compute betweenness for traffic that spreads over all paths, like an electric current.

        value(v) = sum over pairs of the current through v, when one unit flows from s to t

    Each link's cost is its resistance. The graph must be undirected.

    Args:
        graph: A networkx graph or a `Topology`.
        weight: The edge attribute that holds the costs, or None to count hops.

    Returns:
        The value of each node.

    Source:
        Newman, 2005, as Medeiros et al. describe it and networkx computes it.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> round(centrality.random_walk_betweenness(nx.cycle_graph(3))[0], 3)
    0.333
    """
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
