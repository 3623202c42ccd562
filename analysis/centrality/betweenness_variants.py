"""The variants of betweenness that rho-geodesic betweenness is compared with.

They are surveyed in Medeiros et al., "The Power of Quasi-Shortest Paths". Distances are in the
units of the link costs.
"""

import math
from dataclasses import replace

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs, Compact, Graph, NodeId, Weight
from analysis.centrality.graphs.search import count_paths, explore, room_for, share_of_paths
from analysis.centrality.shortest_paths import betweenness_of
from analysis.compiled import compiled
from analysis.parallel import over_roots
from topologies import InputError

MAX_RANDOM_WALK = 3000  # nodes in a component; it inverts a dense matrix
MAX_ALPHA = 10
_BOUNDED, _SCALED, _LINEAR, _COUNTED = range(4)


def bounded_distance_betweenness(
    graph: Graph, bound: float, *, weight: Weight = "weight"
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


def distance_scaled_betweenness(graph: Graph, *, weight: Weight = "weight") -> dict[NodeId, float]:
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


def linearly_scaled_betweenness(graph: Graph, *, weight: Weight = "weight") -> dict[NodeId, float]:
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


def opsahl_betweenness(
    graph: Graph, alpha: float, *, weight: Weight = "weight", capacity: str | None = None
) -> dict[NodeId, float]:
    """Compute betweenness with a dial between few hops and strong links.

        length of a link = (1 / strength) ** alpha

    Args:
        graph: A networkx graph or a `Topology`.
        alpha: 0 counts only hops, and 1 only strengths. Above 1, weak links are shunned more.
        weight: The edge attribute that holds the costs. A link's strength is 1 / cost.
        capacity: An edge attribute that holds the strengths themselves, to use instead.

    Returns:
        The value of each node.

    Source:
        Opsahl, Agneessens and Skvoretz, 2010, as Medeiros et al. describe it.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> graph = nx.Graph([("a", "b"), ("b", "c"), ("a", "c", {"weight": 3})])
    >>> [centrality.opsahl_betweenness(graph, alpha)["b"] for alpha in (0.5, 1)]
    [0.0, 1.0]
    """
    if not 0 <= alpha <= MAX_ALPHA:
        raise InputError(f"alpha must be from 0 to {MAX_ALPHA}, not {alpha}")
    compact = Compact.of(graph, None if capacity else weight)
    costs = 1 / compact.capacities(graph, capacity) if capacity else compact.costs
    if len(costs):
        costs = (costs / costs.min()) ** alpha
    return betweenness_of(replace(compact, costs=costs))


def paths_through(graph: Graph, *, weight: Weight = "weight") -> dict[NodeId, float]:
    """Count the shortest paths through each node, which is its co-betweenness alone."""
    return _variant(graph, weight, _COUNTED)


def random_walk_betweenness(graph: Graph, *, weight: Weight = "weight") -> dict[NodeId, float]:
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
    import networkx as nx

    compact = Compact.of(graph, weight)
    if compact.directed:
        raise InputError("random-walk betweenness is defined for undirected graphs only")
    circuit = nx.empty_graph(len(compact.nodes))
    values = np.zeros(len(compact.nodes))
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


def _variant(graph: Graph, weight: Weight, kind: int, bound: float = np.inf) -> dict[NodeId, float]:
    compact = Compact.of(graph, weight)
    arcs = compact.forward
    parts = over_roots(lambda roots: _sweep(arcs, roots, kind, float(bound)), len(compact.nodes))
    return compact.by_node(
        np.sum(parts, axis=0) / (1 if compact.directed or kind == _COUNTED else 2)
    )


@compiled
def _sweep(graph: Arcs, sources: Indices, kind: int, bound: float) -> Floats:
    size = len(graph.starts) - 1
    search = room_for(graph)
    total = np.zeros(size)
    paths = np.empty(size)
    shifts = np.empty(size, np.int32)
    onward = np.empty(size)  # what the paths through a node to those beyond it are worth
    for source in sources:
        steps = explore(graph, source, search)
        count_paths(search, steps, source, paths, shifts)
        onward[:] = 0.0
        for step in range(steps - 1, -1, -1):
            near = search.near[step]
            far = search.far[step]
            worth = 1.0
            if kind == _BOUNDED:
                worth = 1.0 if search.distance[far] <= bound * (1 + graph.tie) else 0.0
            elif kind != _COUNTED:
                worth = 1 / search.distance[far]
            share = 1.0 if kind == _COUNTED else share_of_paths(paths, shifts, near, far)
            onward[near] += share * (worth + onward[far])
        for node in range(size):
            if node == source or not onward[node]:
                continue
            if kind == _COUNTED:
                onward[node] *= math.ldexp(paths[node], shifts[node])
            total[node] += onward[node] * (search.distance[node] if kind == _LINEAR else 1.0)
    return total
