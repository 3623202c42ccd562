"""Routing schemes, each as the acyclic graphs along which it sends packets."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs, Compact, NodeId
from analysis.centrality.graphs.search import Search, count_paths, explore, room_for, share_of_paths
from analysis.centrality.routing.max_flow import MaxFlowRouting
from analysis.centrality.routing.propagation import Dag
from analysis.compiled import compiled
from topologies import InputError

Chances = Mapping[NodeId, float]


class SourceOblivious(NamedTuple):
    """A routing of your own, in which the next hop depends on the target alone.

    Attributes:
        next_hops: Given a node and a target, returns the chance of each next hop. If the chances
            add up to less than 1, the rest of the packets are lost there.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> clockwise = centrality.SourceOblivious(lambda node, target: {(node + 1) % 3: 1})
    >>> centrality.RoutingBetweenness(nx.cycle_graph(3), routing=clockwise).of_nodes()
    {0: 5.0, 1: 5.0, 2: 5.0}
    """

    next_hops: Callable[[NodeId, NodeId], Chances]


class SourceDependent(NamedTuple):
    """A routing of your own, in which the next hop also depends on where a packet came from.

    Attributes:
        next_hops: Given a source, a node and a target, returns the chance of each next hop.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> def next_hops(source, node, target):  # Only node 0's own packets go the long way.
    ...     return {1: 1} if (source, node) == (0, 0) else {target: 1}
    >>> routing = centrality.SourceDependent(next_hops)
    >>> centrality.RoutingBetweenness(nx.cycle_graph(3), routing=routing).of_nodes()
    {0: 4.0, 1: 5.0, 2: 4.0}
    """

    next_hops: Callable[[NodeId, NodeId, NodeId], Chances]


Routing = Literal["equal-split", "shortest-paths", "max-flow"] | SourceOblivious | SourceDependent


class Scheme:
    def __init__(self, graph: Compact, routing: Routing, capacities: Floats) -> None:
        if isinstance(routing, str) and routing not in (
            "equal-split",
            "shortest-paths",
            "max-flow",
        ):
            raise InputError(
                f"the routing is equal-split, shortest-paths or max-flow, not {routing!r}"
            )
        self._graph = graph
        self._routing = MaxFlowRouting(graph, capacities) if routing == "max-flow" else routing
        self.oblivious = not isinstance(self._routing, SourceDependent | MaxFlowRouting)

    def towards(self, target: int) -> Dag:
        """Return all hops towards a target, for a routing that does not depend on the source."""
        routing = self._routing
        nodes = self._graph.nodes
        if isinstance(routing, SourceOblivious):
            return self._trace(range(len(nodes)), target, routing.next_hops)
        arcs = self._graph.backward
        return Dag(*_shortest(arcs, target, room_for(arcs), routing == "shortest-paths"))

    def flows(self, target: int, sent: Floats | None) -> Iterator[tuple[Dag, Floats]]:
        """Yield each graph of hops to the target, with the packets that enter it at each node."""
        routing = self._routing
        nodes = self._graph.nodes
        if sent is not None and not sent.any():
            return
        if not isinstance(routing, SourceDependent | MaxFlowRouting):
            dag = self.towards(target)
            if sent is None and isinstance(routing, str):
                yield dag, np.minimum(np.bincount(dag.tails, minlength=len(nodes)), 1.0)
            else:
                yield dag, self.connected(target) * (1 if sent is None else sent)
            return
        sent = self.connected(target) * (1 if sent is None else sent)
        sources = np.flatnonzero(sent).tolist()
        if isinstance(routing, MaxFlowRouting):
            dags = routing.dags(sources, target)
        else:
            asks = (functools.partial(routing.next_hops, nodes[source]) for source in sources)
            dags = (self._trace([s], target, ask) for s, ask in zip(sources, asks, strict=True))
        for source, dag in zip(sources, dags, strict=True):
            yield dag, np.where(np.arange(len(nodes)) == source, sent, 0.0)

    def connected(self, target: int) -> Floats:
        """Return 1 for each other node that has a path to the target, and 0 for the rest."""
        search = room_for(self._graph.backward)
        explore(self._graph.backward, target, search)
        return (np.isfinite(search.distance) & (search.distance > 0)).astype(np.float64)

    def _trace(
        self, sources: Iterable[int], target: int, ask: Callable[[NodeId, NodeId], Chances]
    ) -> Dag:
        import networkx as nx

        graph = self._graph
        routes = nx.DiGraph()
        waiting = list(sources)
        asked = {target, *waiting}
        for node in waiting:
            told = {} if node == target else ask(graph.nodes[node], graph.nodes[target])
            chances = {graph.position(hop): chance for hop, chance in told.items()}
            if not (all(p >= 0 for p in chances.values()) and sum(chances.values()) <= 1 + 1e-9):
                raise InputError(
                    f"the chances at {graph.nodes[node]!r} must be 0 or more, and 1 at most in all"
                )
            for hop, chance in chances.items():
                if chance:
                    graph.arc(node, hop)
                    routes.add_edge(node, hop, chance=chance)
                    waiting += [] if hop in asked else [hop]
                    asked.add(hop)
        try:
            order = list(nx.topological_sort(routes))
        except nx.NetworkXUnfeasible:
            loop = [str(graph.nodes[node]) for node, _ in nx.find_cycle(routes)]
            raise InputError(
                f"the routes to {graph.nodes[target]} loop: {' -> '.join([*loop, loop[0]])}"
            ) from None
        tails, heads, shares = np.array(list(routes.edges(order, data="chance"))).reshape(-1, 3).T
        return Dag(tails.astype(np.int32), heads.astype(np.int32), shares.copy())


@compiled
def _shortest(
    graph: Arcs, target: int, search: Search, by_paths: bool
) -> tuple[Indices, Indices, Floats]:
    steps = explore(graph, target, search)
    size = len(search.distance)
    heads = search.near[:steps][::-1].copy()
    tails = search.far[:steps][::-1].copy()
    if not by_paths:
        return tails, heads, 1 / np.bincount(tails)[tails]
    paths = np.empty(size)
    shifts = np.empty(size, np.int32)
    chances = np.empty(steps)
    count_paths(search, steps, target, paths, shifts)
    for hop in range(steps):
        chances[hop] = share_of_paths(paths, shifts, heads[hop], tails[hop])
    return tails, heads, chances
