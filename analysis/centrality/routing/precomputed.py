"""Dependencies stored for all targets, so that a query's cost depends on its size and not on the
graph's links (algorithms 6 and 8 to 10 of Dolev et al.)."""

from pathlib import Path

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Compact
from analysis.centrality.routing.monitors import Monitor
from analysis.centrality.routing.propagation import fill_dependencies, passing
from analysis.centrality.routing.schemes import Scheme
from analysis.compiled import compiled
from topologies import InputError


class Precomputed:
    def __init__(
        self, graph: Compact, scheme: Scheme, demands: dict[int, Floats] | None, limit: int | None
    ) -> None:
        size = len(graph.nodes)
        arcs = graph.forward
        needed = 8 * size * (size * size + size + len(arcs.ends))
        limit = limit or _free_memory() // 2
        if not scheme.oblivious:
            raise InputError("only source-oblivious routing can be precomputed")
        if needed > limit:
            raise InputError(
                f"precomputing for {size:,} nodes needs {needed / 2**30:,.2f} GiB, and "
                f"{limit / 2**30:,.2f} GiB may be used; query without it"
            )
        self._graph = graph
        self._reach = np.zeros((size, size, size))  # [target, u, v]
        self._passing = np.zeros((size, size))  # [target, v]
        self._chances = np.zeros((size, len(arcs.ends) + 1))  # [target, arc]; the last is a node's
        self._chances[:, -1] = 1
        keys = np.repeat(np.arange(size), np.diff(arcs.starts)) * size + arcs.ends
        for target in range(size):
            for dag, sent in scheme.flows(
                target, None if demands is None else demands.get(target, np.zeros(0))
            ):
                fill_dependencies(dag, self._reach[target])
                self._passing[target] = passing(dag, sent)
                self._chances[target, np.searchsorted(keys, dag.tails * size + dag.heads)] = (
                    dag.chances
                )

    def of_sequence(self, monitors: list[Monitor]) -> float:
        """Multiply the chances of getting from each monitor to the next."""
        tails, heads, arcs, rates = self._columns(monitors)
        between = self._reach[:, heads[:-1], tails[1:]].prod(axis=1)
        return float(
            self._passing[:, tails[0]]
            @ (between * self._chances[:, arcs].prod(axis=1))
            * rates.prod()
        )

    def of_set(self, monitors: list[Monitor]) -> float:
        return _sampled(self._reach, self._passing, self._chances, *self._columns(monitors))

    def _columns(self, monitors: list[Monitor]) -> tuple[Indices, Indices, Indices, Floats]:
        rows = [(a, b, -1 if a == b else self._graph.arc(a, b)) for a, b, _ in monitors]
        tails, heads, arcs = np.array(rows, np.int32).reshape(-1, 3).T.copy()
        return tails, heads, arcs, np.array([monitor.rate for monitor in monitors], np.float64)


@compiled
def _sampled(
    reach: Floats,
    passes: Floats,
    chances: Floats,
    tails: Indices,
    heads: Indices,
    arcs: Indices,
    rates: Floats,
) -> float:
    """Credit each packet to the first monitor that samples it. A monitor sees unsampled all that
    passes it, less what each other monitor was first to sample and then sent its way. Routes have
    no loop, so repeating this as often as there are monitors settles it."""
    total = 0.0
    count = len(rates)
    first = np.empty(count)
    for target in range(len(reach)):
        first[:] = 0.0
        for _ in range(count):
            settled = True
            for i in range(count):
                unsampled = passes[target, tails[i]]
                for j in range(count):
                    if j != i:
                        unsampled -= first[j] * reach[target, heads[j], tails[i]]
                caught = unsampled * chances[target, arcs[i]] * rates[i]
                settled &= caught == first[i]
                first[i] = caught
            if settled:
                break
        total += first.sum()
    return total


def _free_memory() -> int:
    return 1024 * int(Path("/proc/meminfo").read_text().partition("MemAvailable:")[2].split()[0])
