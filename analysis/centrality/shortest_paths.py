"""Load and betweenness, for nodes and links.

Both send one unit between each pair along shortest paths. Load splits it equally among the next
hops at each node, as routers do. Betweenness splits it equally among the whole paths.
"""

from collections.abc import Iterable

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs, Compact, Graph, NodeId, Weight
from analysis.centrality.graphs.spread import NodeTraffic, spread
from analysis.centrality.graphs.structure import Block, decompose, twin_classes
from analysis.centrality.routing.betweenness import RoutingBetweenness
from topologies import Topology


def load_centrality(graph: Graph, *, weight: Weight = "weight") -> dict[NodeId, float]:
    """Compute the traffic that each node forwards for the others.

    Every node sends one unit to every other, and each hop splits what it forwards equally among
    its next hops on shortest paths.

        load(v) = sum over ordered pairs (s, t) of other nodes of the part that passes v

    Args:
        graph: A networkx graph or a `Topology`.
        weight: The edge attribute that holds the costs, or None to count hops.

    Returns:
        The value of each node.

    Source:
        Maccari et al., "On the Distributed Computation of Load Centrality and Its Application to
        DV Routing".

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> centrality.load_centrality(nx.path_graph(3))
    {0: 0.0, 1: 2.0, 2: 0.0}
    """
    compact = Compact.of(graph, weight)
    return compact.by_node(_totals(compact, by_paths=False, of_links=False))


def betweenness(graph: Graph, *, weight: Weight = "weight") -> dict[NodeId, float]:
    """Compute each node's share of the shortest paths between the others.

        betweenness(v) = sum over pairs (s, t) of other nodes of paths(s, t | v) / paths(s, t)

    Args:
        graph: A networkx graph or a `Topology`.
        weight: The edge attribute that holds the costs, or None to count hops.

    Returns:
        The value of each node.

    Source:
        Brandes, "On variants of shortest-path betweenness centrality and their generic
        computation", 2008.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> centrality.betweenness(nx.cycle_graph(4))
    {0: 0.5, 1: 0.5, 2: 0.5, 3: 0.5}
    """
    return betweenness_of(Compact.of(graph, weight))


def betweenness_of(graph: Compact) -> dict[NodeId, float]:
    return graph.by_node(_totals(graph, by_paths=True, of_links=False) / (2 - graph.directed))


def group_betweenness(
    graph: Graph, members: Iterable[NodeId], *, weight: Weight = "weight"
) -> float:
    """Compute the share of the shortest paths between other nodes that pass any of a group.

        value = sum over pairs (s, t) outside the group of paths(s, t | any member) / paths(s, t)

    Args:
        graph: A networkx graph or a `Topology`.
        members: The nodes of the group. Links, as pairs of nodes, may be among them.
        weight: The edge attribute that holds the costs, or None to count hops.

    Returns:
        The value, which for one node is its betweenness.

    Source:
        Everett and Borgatti, 1999, as a case of Dolev et al., "Routing Betweenness Centrality".

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> centrality.group_betweenness(nx.path_graph(5), [1, 3])
    3.0
    """
    routed = RoutingBetweenness(graph, routing="shortest-paths", weight=weight)
    is_directed = not isinstance(graph, Topology) and graph.is_directed()
    return routed.of_set(members, endpoints=False) / (2 - is_directed)


def link_load(graph: Graph, *, weight: Weight = "weight") -> dict[tuple[NodeId, NodeId], float]:
    """Compute the traffic on each link, when it is sent as for `load_centrality`.

        load(link) = sum over ordered pairs (s, t) of the part that crosses the link

    The two directions of an undirected link are added up.

    Args:
        graph: A networkx graph or a `Topology`.
        weight: The edge attribute that holds the costs, or None to count hops.

    Returns:
        The value of each link, by its two ends.

    Source:
        Brandes, "On variants of shortest-path betweenness centrality and their generic
        computation", 2008.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> centrality.link_load(nx.path_graph(3))
    {(0, 1): 4.0, (1, 2): 4.0}
    """
    compact = Compact.of(graph, weight)
    return compact.by_link(_totals(compact, by_paths=False, of_links=True))


def link_betweenness(
    graph: Graph, *, weight: Weight = "weight"
) -> dict[tuple[NodeId, NodeId], float]:
    """Compute each link's share of the shortest paths.

        betweenness(link) = sum over pairs (s, t) of paths(s, t | link) / paths(s, t)

    Args:
        graph: A networkx graph or a `Topology`.
        weight: The edge attribute that holds the costs, or None to count hops.

    Returns:
        The value of each link, by its two ends.

    Source:
        Brandes, "On variants of shortest-path betweenness centrality and their generic
        computation", 2008.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> centrality.link_betweenness(nx.path_graph(3))
    {(0, 1): 2.0, (1, 2): 2.0}
    """
    compact = Compact.of(graph, weight)
    return compact.by_link(_totals(compact, by_paths=True, of_links=True) / (2 - compact.directed))


def _totals(graph: Compact, *, by_paths: bool, of_links: bool) -> Floats:
    """Sum the traffic of all ordered pairs, by node or by link."""
    if graph.directed:
        ones = np.ones(len(graph.nodes))
        return _flows(graph.backward, ones, ones, len(graph.tails) * of_links, by_paths)[of_links]
    blocks, parted, bridged = decompose(graph)
    for block in blocks:
        tails, heads = (
            np.searchsorted(block.nodes, ends[block.links]).astype(np.int32)
            for ends in (graph.tails, graph.heads)
        )
        costs = graph.costs[block.links] if len(graph.costs) else graph.costs
        arcs = Arcs.of(len(block.nodes), tails, heads, costs, both=True)
        ones = np.ones(len(block.nodes))
        if of_links:
            bridged[block.links] += _flows(arcs, block.masses, ones, len(tails), by_paths)[1]
        elif len(costs):
            parted[block.nodes] += _flows(arcs, block.masses, ones, 0, by_paths)[0]
        else:
            parted[block.nodes] += _with_twins_merged(block, arcs, tails, heads, by_paths)
    return bridged if of_links else parted


def _with_twins_merged(
    block: Block, arcs: Arcs, tails: Indices, heads: Indices, by_paths: bool
) -> Floats:
    twin = twin_classes(arcs)
    members = np.bincount(twin).astype(np.float64)
    masses = np.bincount(twin, block.masses).astype(np.float64)
    ends = np.unique(np.sort(np.column_stack([twin[tails], twin[heads]]), axis=1), axis=0).T
    merged = Arcs.of(len(members), ends[0], ends[1], arcs.costs, both=True)
    totals = (_flows(merged, masses, members, 0, by_paths)[0] / members)[twin]
    # Between two twins, each of their neighbours carries an equal part.
    sent = block.masses * (masses[twin] - block.masses) / np.diff(arcs.starts)
    carried: Floats = totals + np.bincount(arcs.ends, np.repeat(sent, np.diff(arcs.starts)))
    return carried


def _flows(
    graph: Arcs, masses: Floats, members: Floats, links: int, by_paths: bool
) -> tuple[Floats, Floats]:
    traffic = NodeTraffic(masses[np.newaxis], masses, members)
    return spread(graph, traffic, len(masses), links, by_paths=by_paths)
