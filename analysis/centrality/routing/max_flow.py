"""Routing along a maximum flow between each pair.

There are usually many maximum flows. We take the one that is spread most evenly: it has the least
sum of flow² × cost / capacity. There is only one such, it has no cycle, and it treats equal routes
equally. It is the current in a circuit whose wires each let no more through than their capacity,
and Newton's method finds that.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Compact
from analysis.centrality.graphs.flow import Pipes, max_flow
from analysis.centrality.routing.propagation import Dag
from analysis.compiled import compiled
from analysis.parallel import over_roots
from topologies import InputError

MAX_NODES = 300  # It solves a flow problem for each pair.
_MOST_KEPT = 30_000_000  # numbers
_EXACT = 1e-11  # of the whole flow
_WHEN_FULL = 1e-4  # of the least conductance; a full wire keeps this, so that the circuit solves
_MOST_STEPS = 500


class _Order(NamedTuple):
    """An order in which to take the nodes out of a circuit, each with its neighbours by then."""

    nodes: Indices
    starts: Indices
    neighbours: Indices


class MaxFlowRouting:
    def __init__(self, graph: Compact, capacities: Floats) -> None:
        if len(graph.nodes) > MAX_NODES:
            raise InputError(f"max-flow routing takes {MAX_NODES} nodes at most")
        self._directed = graph.directed
        self._pipes = Pipes.of(graph, capacities)
        self._conductances = capacities / graph.costs if len(graph.costs) else capacities
        self._order = _elimination_order(graph)
        self._kept: dict[tuple[int, int], Floats] = {}

    def dags(self, sources: list[int], target: int) -> Iterator[Dag]:
        flows = {source: self._known(source, target) for source in sources}

        def solve(roots: Indices) -> None:
            for source in roots.tolist():
                flows[source] = _spread(
                    self._pipes, self._conductances, self._order, source, target
                )

        over_roots(solve, np.array([s for s in sources if flows[s] is None], np.int32))
        for source, found in flows.items():
            if found is None or np.isnan(found).any():
                raise InputError("the capacities and costs are too far apart for max-flow routing")
            is_new = self._directed or (target, source) not in self._kept
            if is_new and len(self._kept) * len(found) < _MOST_KEPT:
                self._kept[source, target] = found
            yield Dag(*_as_hops(self._pipes, found))

    def _known(self, source: int, target: int) -> Floats | None:
        if not self._directed and (target, source) in self._kept:
            return -self._kept[target, source]
        return self._kept.get((source, target))


def _elimination_order(graph: Compact) -> _Order:
    """Always take a node with the fewest neighbours, which keeps the circuit sparse."""
    around: dict[int, set[int]] = {node: set() for node in range(len(graph.nodes))}
    for a, b in zip(graph.tails.tolist(), graph.heads.tolist(), strict=True):
        around[a].add(b)
        around[b].add(a)
    nodes = []
    starts = [0]
    neighbours = []
    while around:
        nodes.append(node := min(around, key=lambda each: len(around[each])))
        for other in (left := around.pop(node)):
            around[other] = (around[other] | left) - {node, other}
        neighbours += sorted(left)
        starts.append(len(neighbours))
    return _Order(*(np.array(each, np.int32) for each in (nodes, starts, neighbours)))


@compiled
def _spread(pipes: Pipes, conductances: Floats, order: _Order, source: int, target: int) -> Floats:
    """Return each link's flow, or NaN if the method does not settle."""
    size = len(order.nodes)
    links = len(conductances)
    total = max_flow(pipes, source, target, -1, np.empty(size, np.int32))
    wanted = np.zeros(links)  # The flows as they would be without capacities.
    flows = np.zeros(links)
    circuit = np.empty((size, size))
    step = np.empty(links)
    for _ in range(_MOST_STEPS):
        excess = np.zeros(size)
        excess[source] = total
        excess[target] = -total
        for link in range(links):
            flows[link] = min(max(wanted[link], pipes.least[link]), pipes.most[link])
            excess[pipes.tails[link]] -= flows[link]
            excess[pipes.heads[link]] += flows[link]
        if np.abs(excess).max() <= _EXACT * total:
            return np.where(np.abs(flows) > 10 * _EXACT * total, flows, 0.0)
        slopes = np.where(flows == wanted, conductances, conductances.min() * _WHEN_FULL)
        voltages = _voltages(pipes, slopes, order, excess.copy(), circuit)
        for link in range(links):
            step[link] = voltages[pipes.tails[link]] - voltages[pipes.heads[link]]
        wanted += (
            _best_length(pipes, conductances, wanted, flows, step, (excess * voltages).sum())
            * conductances
            * step
        )
    return flows * np.nan


@compiled
def _voltages(
    pipes: Pipes, conductances: Floats, order: _Order, currents: Floats, circuit: Floats
) -> Floats:
    """Solve a circuit by replacing one node after another with wires among its neighbours."""
    nodes, starts, neighbours = order
    for place, node in enumerate(nodes):
        for other in neighbours[starts[place] : starts[place + 1]]:
            circuit[min(node, other), max(node, other)] = 0.0
    for link, conductance in enumerate(conductances):
        a = pipes.tails[link]
        b = pipes.heads[link]
        circuit[min(a, b), max(a, b)] += conductance
    wires = np.empty(len(neighbours))
    sums = np.zeros(len(nodes))
    for place, node in enumerate(nodes):
        first = starts[place]
        stop = starts[place + 1]
        for i in range(first, stop):
            wires[i] = circuit[min(node, neighbours[i]), max(node, neighbours[i])]
            sums[place] += wires[i]
        for i in range(first, stop):
            share = wires[i] / sums[place]
            currents[neighbours[i]] += share * currents[node]
            for j in range(i + 1, stop):
                circuit[neighbours[i], neighbours[j]] += share * wires[j]
    voltages = np.zeros(len(nodes))
    for place in range(len(nodes) - 1, -1, -1):
        if sums[place]:
            pull = currents[nodes[place]]
            for i in range(starts[place], starts[place + 1]):
                pull += wires[i] * voltages[neighbours[i]]
            voltages[nodes[place]] = pull / sums[place]
    return voltages


@compiled
def _best_length(
    pipes: Pipes, conductances: Floats, wanted: Floats, flows: Floats, step: Floats, goal: float
) -> float:
    """Find how much of a step to take: where the work of the added flows reaches `goal`."""
    low = 0.0
    high = 1.0
    length = 1.0
    for _ in range(100):
        work = slope = 0.0
        for link in range(len(step)):
            free = wanted[link] + length * conductances[link] * step[link]
            flow = min(max(free, pipes.least[link]), pipes.most[link])
            work += (flow - flows[link]) * step[link]
            slope += conductances[link] * step[link] ** 2 if flow == free else 0.0
        if abs(work - goal) <= 1e-3 * goal or (work < goal and length == 1):
            break
        low, high = (length, high) if work < goal else (low, length)
        newton = length + (goal - work) / slope if slope else low
        length = newton if low < newton < high else (low + high) / 2
    return length


@compiled
def _as_hops(pipes: Pipes, flows: Floats) -> tuple[Indices, Indices, Floats]:
    """List the links that carry something, each after all those that lead to it."""
    starts = pipes.arcs.starts
    ends = pipes.arcs.ends
    links = pipes.arcs.links
    waiting = np.zeros(len(starts) - 1, np.int32)
    for link, flow in enumerate(flows):
        waiting[pipes.heads[link] if flow > 0 else pipes.tails[link]] += flow != 0
    tails = np.empty(len(flows), np.int32)
    heads = np.empty(len(flows), np.int32)
    chances = np.empty(len(flows))
    count = 0
    ready = list(np.flatnonzero(waiting == 0))
    while ready:
        node = ready.pop()
        first = count
        for arc in range(starts[node], starts[node + 1]):
            flow = flows[links[arc]] if pipes.tails[links[arc]] == node else -flows[links[arc]]
            if flow > 0:
                tails[count] = node
                heads[count] = ends[arc]
                chances[count] = flow
                count += 1
                waiting[ends[arc]] -= 1
                if not waiting[ends[arc]]:
                    ready.append(np.int64(ends[arc]))
        if count > first:
            chances[first:count] /= chances[first:count].sum()
    return tails[:count], heads[:count], chances[:count]
