"""Flow betweenness: how much of the network's capacity depends on a node."""

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Compact, Graph, NodeId
from analysis.centrality.graphs.flow import Pipes, max_flow
from analysis.compiled import compiled
from analysis.parallel import over_roots
from topologies import InputError

MAX_NODES = 1000  # It solves nodes² flow problems.
MAX_DIRECTED_NODES = 200  # On a directed graph it solves nodes³.


def flow_betweenness(graph: Graph, *, capacity: str | None = None) -> dict[NodeId, float]:
    """Compute how much less could flow between the other nodes if a node were gone.

        value(v) = sum over pairs (s, t) of maximum flow(s, t) - maximum flow(s, t) without v

    Args:
        graph: A networkx graph or a `Topology`.
        capacity: The edge attribute that says what each link can carry, or None for 1 each.

    Returns:
        The value of each node.

    Source:
        Freeman, Borgatti and White, 1991, as Medeiros et al. describe it.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> centrality.flow_betweenness(nx.cycle_graph(4))[0]
    3.0
    """
    compact = Compact.of(graph, None)
    size = len(compact.nodes)
    directed = compact.directed
    if size > (limit := MAX_DIRECTED_NODES if directed else MAX_NODES):
        raise InputError(f"flow betweenness takes {limit:,} nodes at most in such a graph")
    pipes = Pipes.of(compact, compact.capacities(graph, capacity))
    between = _between_all_pairs if directed else _between_all_by_tree
    whole = between(pipes, -1)
    values = np.zeros(size)

    def measure(nodes: Indices) -> None:
        for node in nodes.tolist():
            lost = whole - between(pipes, node)
            lost[node] = lost[:, node] = 0
            values[node] = lost[lost > 1e-9 * whole].sum() / (2 - directed)

    over_roots(measure, size)
    return compact.by_node(values)


@compiled
def _between_all_pairs(pipes: Pipes, without: int) -> Floats:
    size = len(pipes.arcs.starts) - 1
    flows = np.zeros((size, size))
    entry = np.empty(size, np.int32)
    for source in range(size):
        for target in range(size):
            if source != target and without != source and without != target:
                flows[source, target] = max_flow(pipes, source, target, without, entry)
    return flows


@compiled
def _between_all_by_tree(pipes: Pipes, without: int) -> Floats:
    """In an undirected graph, one flow problem for each node gives all pairs (Gusfield)."""
    size = len(pipes.arcs.starts) - 1
    flows = np.zeros((size, size))
    entry = np.empty(size, np.int32)
    root = int(without == 0)
    parents = np.full(size, root)
    for node in range(root + 1, size):
        if node == without:
            continue
        parent = parents[node]
        most = max_flow(pipes, node, parent, without, entry)
        for other in range(size):
            if other < node:
                flow = most if other == parent else min(most, flows[parent, other])
                flows[node, other] = flows[other, node] = flow
            elif other > node and entry[other] >= 0 and parents[other] == parent:
                parents[other] = node
    return flows
