"""Routing betweenness of nodes, links, sequences and sets, and placing monitors by it."""

import itertools
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from analysis.arrays import Floats
from analysis.centrality.graphs.compact import Compact, Graph, NodeId, Weight
from analysis.centrality.routing.monitors import (
    Member,
    Monitor,
    Place,
    Rates,
    Sampling,
    directions,
    on_hops,
    on_nodes,
)
from analysis.centrality.routing.precomputed import Precomputed
from analysis.centrality.routing.propagation import (
    DISCARDS,
    Dag,
    Marks,
    arrivals,
    matching,
    passing,
    sampled_later,
)
from analysis.centrality.routing.schemes import Routing, Scheme
from topologies import InputError

MAX_COMBINED = 12  # members; the work doubles with each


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
        capacity: For "max-flow", the edge attribute that says what each link can carry. A
            `Topology` must have been read with it. By default each link carries 1.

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
        weight: Weight = "weight",
        capacity: str | None = None,
    ) -> None:
        if capacity and routing != "max-flow":
            raise InputError("only max-flow routing goes by capacities")
        self._graph = Compact.of(graph, weight)
        self._size = len(self._graph.nodes)
        self._scheme = Scheme(self._graph, routing, self._graph.capacities(graph, capacity))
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
        arcs = self._graph.forward
        totals = np.zeros(len(self._graph.tails))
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
        listed = Rates(self._graph, sampling).in_order(members)
        monitors = [monitor for monitor, _ in itertools.groupby(listed)]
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

    def of_set(
        self, members: Iterable[Member], *, sampling: Sampling = 1.0, endpoints: bool = True
    ) -> float:
        """Return the expected packets that at least one of some monitors samples.

        Args:
            members: Nodes, and links as pairs of nodes.
            sampling: The share of passing packets that each samples: one rate, or one by member.
            endpoints: Also count the packets that a member node itself sends or receives.
        """
        rates = Rates(self._graph, sampling).of_set(members)
        if self._stored and endpoints:
            return self._stored.of_set([Monitor(*place, rate) for place, rate in rates.items()])
        node_rates = on_nodes(rates, self._size)
        silent = [] if endpoints else [tail for tail, head in rates if tail == head]
        flows = self._flows(silent)
        return float(sum(arrivals(d, sent, node_rates, on_hops(rates, d))[1] for d, sent in flows))

    def of_combination(
        self,
        groups: Iterable[Iterable[Member]],
        *,
        none_of: Iterable[Member] = (),
        sampling: Sampling = 1.0,
    ) -> float:
        """Return the expected packets that all monitors of at least one group sample.

        `of_combination(["quv", "wx"], none_of="yz")` asks for those that are sampled by q, u and
        v, or by w and x, in any order, but neither by y nor by z.

        Args:
            groups: Each holds nodes, and links as pairs of nodes; 12 different ones at most.
            none_of: A packet that any of these samples does not count.
            sampling: The share of passing packets that each samples: one rate, or one by member.
        """
        listed = [list(group) for group in groups]
        barred = list(none_of)
        if not listed or not all(listed):
            raise InputError("a combination needs groups, each of one node or link at least")
        rates = Rates(self._graph, sampling).of_set(itertools.chain(*listed, barred))
        bits = {place: DISCARDS for member in barred for place in directions(self._graph, member)}
        count = 0
        for member in itertools.chain(*listed):
            if self._graph.member(member) not in bits:
                bits |= dict.fromkeys(directions(self._graph, member), 1 << count)
                count += 1
        if count > MAX_COMBINED:
            raise InputError(f"a combination takes {MAX_COMBINED} nodes and links at most")
        states = np.arange(1 << count)
        wanted = np.zeros(1 << count, bool)
        for group in listed:
            if DISCARDS not in (needed := {bits[self._graph.member(each)] for each in group}):
                wanted |= states & sum(needed) == sum(needed)
        nodes = Marks(on_nodes(rates, self._size), on_nodes(bits, self._size))
        return float(
            sum(
                matching(dag, sent, nodes, Marks(on_hops(rates, dag), on_hops(bits, dag)), wanted)
                for dag, sent in self._flows()
            )
        )

    def added_to(
        self, existing: Iterable[Member], *, sampling: Sampling = 1.0
    ) -> dict[NodeId, float]:
        """Return for each node what a monitor there would sample that no existing one does.

        Args:
            existing: The nodes and links that have monitors. Such a node itself adds nothing.
            sampling: The share of passing packets that each samples: one rate, or one by member.
        """
        rates = Rates(self._graph, sampling)
        return self._graph.by_node(self._gains(rates.of_set(existing), rates))

    def place_monitors(
        self, count: int, *, sampling: Sampling = 1.0, existing: Iterable[Member] = ()
    ) -> dict[NodeId, float]:
        """Choose nodes for monitors one by one, each where it adds most.

        That is sure to add at least 1 - 1/e, or 63%, of what the best placement would.

        Args:
            count: The number of monitors.
            sampling: The share of passing packets that each samples: one rate, or one by member.
            existing: The nodes and links that have monitors already.

        Returns:
            The nodes in the order chosen, each with all packets sampled once it has joined.
        """
        existing = list(existing)
        rates = Rates(self._graph, sampling)
        placed = rates.of_set(existing)
        taken = [tail for tail, head in placed if tail == head]
        if not 1 <= count <= self._size - len(taken):
            raise InputError(f"the number of monitors must be from 1 to {self._size - len(taken)}")
        covered = self.of_set(existing, sampling=sampling) if existing else 0.0
        chosen = {}
        for _ in range(count):
            gains = self._gains(placed, rates)
            gains[taken] = -1
            taken.append(best := int(gains.argmax()))
            placed[best, best] = rates.at(best, best)
            covered = covered + float(gains[best])
            chosen[self._graph.nodes[best]] = covered
        return chosen

    def _gains(self, placed: dict[Place, float], rates: Rates) -> Floats:
        node_rates = on_nodes(placed, self._size)
        missed = np.zeros(self._size)
        for dag, sent in self._flows():
            hop_rates = on_hops(placed, dag)
            unsampled = arrivals(dag, sent, node_rates, hop_rates)[0]
            missed += unsampled * np.maximum(1 - sampled_later(dag, node_rates, hop_rates), 0)
        places = ((node, node) for node in range(self._size))
        missed *= [0 if place in placed else rates.at(*place) for place in places]
        return missed

    def _flows(self, silent: list[int] | None = None) -> Iterator[tuple[Dag, Floats]]:
        """Yield the routes with their packets, but for those from or to the `silent` nodes."""
        targets = dict.fromkeys(range(self._size)) if self._demands is None else self._demands
        for target, demands in targets.items():
            if target not in (silent or ()):
                for dag, sent in self._scheme.flows(target, demands):
                    if silent:
                        sent[silent] = 0
                    yield dag, sent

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
