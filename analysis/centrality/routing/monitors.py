"""Monitors on nodes and links, and the rates at which they sample."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.centrality.graphs.compact import Compact, NodeId
from analysis.centrality.routing.propagation import Dag
from topologies import InputError

Member = NodeId | tuple[NodeId, NodeId]
Sampling = float | Mapping[Member, float]
Place = tuple[int, int]  # a node twice, or a link from tail to head


class Monitor(NamedTuple):
    """On a node, if `tail` and `head` are the same; otherwise on one direction of a link."""

    tail: int
    head: int
    rate: float


class Rates:
    """Each place's sampling rate. An undirected link has its rate whichever way it is written."""

    def __init__(self, graph: Compact, sampling: Sampling) -> None:
        self._graph = graph
        by_member = sampling if isinstance(sampling, Mapping) else {}
        self._usual = 1.0 if isinstance(sampling, Mapping) else checked_sampling_rate(sampling)
        self._stated = {graph.member(m): checked_sampling_rate(r) for m, r in by_member.items()}

    def at(self, tail: int, head: int) -> float:
        usual = self._usual if self._graph.directed else self._stated.get((head, tail), self._usual)
        return self._stated.get((tail, head), usual)

    def in_order(self, members: Iterable[Member]) -> list[Monitor]:
        return [Monitor(*place, self.at(*place)) for place in map(self._graph.member, members)]

    def of_set(self, members: Iterable[Member]) -> dict[Place, float]:
        """Return the rates of some members, with both directions of an undirected link."""
        places = (each for member in members for each in directions(self._graph, member))
        if self._graph.directed:
            return {place: self.at(*place) for place in places}
        return {place: self.at(*sorted(place)) for place in places}


def directions(graph: Compact, member: Member) -> set[Place]:
    tail, head = graph.member(member)
    return {(tail, head)} if graph.directed else {(tail, head), (head, tail)}


def on_nodes(values: Mapping[Place, float], size: int) -> Floats:
    by_node = np.zeros(size)
    for (tail, head), value in values.items():
        by_node[tail] += value * (tail == head)
    return by_node


def on_hops(values: Mapping[Place, float], dag: Dag) -> Floats:
    by_hop = np.zeros(len(dag.tails))
    for (tail, head), value in values.items():
        if tail != head:
            by_hop[(dag.tails == tail) & (dag.heads == head)] = value
    return by_hop


def checked_sampling_rate(rate: float) -> float:
    if not 0 <= rate <= 1:
        raise InputError(f"a sampling rate is from 0 to 1, not {rate}")
    return float(rate)
