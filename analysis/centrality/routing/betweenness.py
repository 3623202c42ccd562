"""Routing betweenness of nodes, links, sequences and sets, and placing monitors by it."""

import itertools
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from analysis.arrays import Floats
from analysis.centrality.graphs.compact import Compact, Graph, NodeId
from analysis.centrality.routing.precomputed import Monitor, Precomputed
from analysis.centrality.routing.propagation import arrivals, passing, sampled_later
from analysis.centrality.routing.schemes import Dag, Routing, Scheme
from topologies import InputError

Member = NodeId | tuple[NodeId, NodeId]
Sampling = float | Mapping[Member, float]


class RoutingBetweenness:
    """Counts the packets that pass nodes and links, under any loop-free routing and any traffic.

    It answers where to put monitors, and how much they would sample.

        value(v) = sum over ordered pairs (s, t) of traffic(s, t) * the chance of passing v

    A packet counts at its source and its target too. Pairs that have no path send nothing.

    Args:
        graph: A networkx graph or a `Topology`.
        routing: "equal-split" among the next hops on shortest paths, "shortest-paths" with each
            equally likely, "max-flow", or a `SourceOblivious` or `SourceDependent` of your own.
        traffic: Packets by (source, target). By default each pair sends 1.
        weight: The edge attribute that holds the costs, or None to count hops.

    Source:
        Dolev, Elovici and Puzis, "Routing Betweenness Centrality", 2010.

    >>> import networkx as nx
    >>> from loadmesh import centrality
    >>> one_packet = centrality.RoutingBetweenness(nx.path_graph("sawbt"), traffic={("s", "t"): 1})
    >>> one_packet.of_set("wab", sampling=0.5)
    0.875
    """

    def __init__(
        self,
        graph: Graph,
        *,
        routing: Routing = "equal-split",
        traffic: Mapping[tuple[NodeId, NodeId], float] | None = None,
        weight: str | None = "weight",
    ) -> None:
        self._graph = Compact.of(graph, weight)
        self._size, self._scheme = len(self._graph.nodes), Scheme(self._graph, routing)
        self._demands = None if traffic is None else self._by_target(traffic)
        self._stored: Precomputed | None = None

    def precompute(self, *, max_bytes: int | None = None) -> None:
        """Store tables that make `of_set` and `of_sequence` quick. They take 8 × nodes³ bytes.

        Args:
            max_bytes: Refuse to use more than this. The default is half of the free memory.
        """
        self._stored = Precomputed(self._graph, self._scheme, self._demands, max_bytes)

    def total(self) -> float:
        """Return the number of all packets sent."""
        return float(sum(sent.sum() for _, sent in self._flows()))

    def of_nodes(self) -> dict[NodeId, float]:
        """Return the expected number of packets that pass each node."""
        return self._graph.by_node(
            sum((passing(*flow) for flow in self._flows()), np.zeros(self._size))
        )

    def of_links(self) -> dict[tuple[NodeId, NodeId], float]:
        """Return the expected packets on each link, both ways together if it is undirected."""
        arcs, totals = self._graph.forward, np.zeros(len(self._graph.tails))
        keys = np.repeat(np.arange(self._size), np.diff(arcs.starts)) * self._size + arcs.ends
        for dag, sent in self._flows():
            links = arcs.links[np.searchsorted(keys, self._keys(dag))]
            totals[links] += passing(dag, sent)[dag.tails] * dag.chances
        return self._graph.by_link(totals)

    def of_sequence(self, members: Iterable[Member], *, sampling: Sampling = 1.0) -> float:
        """Return the expected packets that all of some monitors sample, in the order given.

        A link counts in the direction written.

        Args:
            members: Nodes, and links as pairs of nodes.
            sampling: The share of passing packets that each samples: one rate, or one by member.
        """
        monitors = [monitor for monitor, _ in itertools.groupby(self._monitors(members, sampling))]
        if not monitors:
            raise InputError("a sequence needs at least one node or link")
        if self._stored:
            return self._stored.of_sequence(monitors)
        total = 0.0
        for dag, sent in self._flows():
            for tail, head, rate in monitors:
                crossing = (
                    1
                    if tail == head
                    else dag.chances[self._keys(dag) == tail * self._size + head].sum()
                )
                caught = passing(dag, sent)[tail] * crossing * rate
                sent = np.where(np.arange(self._size) == head, caught, 0.0)
            total += sent.sum()
        return float(total)

    def of_set(self, members: Iterable[Member], *, sampling: Sampling = 1.0) -> float:
        """Return the expected packets that at least one of some monitors samples.

        Args:
            members: Nodes, and links as pairs of nodes.
            sampling: The share of passing packets that each samples: one rate, or one by member.
        """
        rates = {(a, b): rate for a, b, rate in self._monitors(members, sampling)}
        if not self._graph.directed:
            rates = {
                (a, b): rates.get((min(a, b), max(a, b)), r)
                for (x, y), r in rates.items()
                for a, b in ((x, y), (y, x))
            }
        if self._stored:
            return self._stored.of_set([Monitor(a, b, rate) for (a, b), rate in rates.items()])
        node_rates = np.zeros(self._size)
        for (a, b), rate in rates.items():
            node_rates[a] += rate * (a == b)
        total = 0.0
        for dag, sent in self._flows():
            hop_rates = np.zeros(len(dag.tails))
            for (a, b), rate in rates.items():
                if a != b:
                    hop_rates[self._keys(dag) == a * self._size + b] = rate
            total += arrivals(dag, sent, node_rates, hop_rates)[1]
        return total

    def place_monitors(self, count: int, *, sampling: float = 1.0) -> dict[NodeId, float]:
        """Choose nodes for monitors one by one, each where it adds most.

        That is sure to sample at least 1 - 1/e, or 63%, of what the best placement would.

        Args:
            count: The number of monitors.
            sampling: The share of passing packets that each samples.

        Returns:
            The nodes in the order chosen, each with the packets sampled once it has joined.
        """
        if not 1 <= count <= self._size:
            raise InputError(f"the number of monitors must be from 1 to {self._size}")
        rates, rate, covered = np.zeros(self._size), checked_sampling_rate(sampling), 0.0
        chosen: dict[int, float] = {}
        for _ in range(count):
            gains = np.zeros(self._size)
            for dag, sent in self._flows():
                unsampled = arrivals(dag, sent, rates, np.zeros(len(dag.tails)))[0]
                gains += rate * unsampled * (1 - sampled_later(dag, rates))
            gains[list(chosen)] = -1
            best = int(gains.argmax())
            rates[best], covered = rate, covered + float(gains[best])
            chosen[best] = covered
        return {self._graph.nodes[node]: sampled for node, sampled in chosen.items()}

    def _flows(self) -> Iterator[tuple[Dag, Floats]]:
        targets = dict.fromkeys(range(self._size)) if self._demands is None else self._demands
        for target, sent in targets.items():
            yield from self._scheme.flows(target, sent)

    def _keys(self, dag: Dag) -> np.ndarray:
        return dag.tails.astype(np.int64) * self._size + dag.heads

    def _by_target(self, traffic: Mapping[tuple[NodeId, NodeId], float]) -> dict[int, Floats]:
        demands: dict[int, Floats] = {}
        for (source, target), packets in traffic.items():
            if not 0 <= packets < np.inf:
                raise InputError(f"the traffic from {source!r} to {target!r} is {packets}")
            if (column := self._graph.position(target)) not in demands:
                demands[column] = np.zeros(self._size)
            demands[column][self._graph.position(source)] = packets
        return demands

    def _monitors(self, members: Iterable[Member], sampling: Sampling) -> list[Monitor]:
        return [
            Monitor(
                *self._graph.member(member),
                checked_sampling_rate(
                    sampling.get(member, 1.0) if isinstance(sampling, Mapping) else sampling
                ),
            )
            for member in members
        ]


def checked_sampling_rate(rate: float) -> float:
    if not 0 <= rate <= 1:
        raise InputError(f"a sampling rate is from 0 to 1, not {rate}")
    return float(rate)
