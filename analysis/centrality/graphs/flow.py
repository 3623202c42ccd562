"""The most that can flow between two nodes."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs, Compact
from analysis.compiled import compiled

_FULL = 1e-12  # A link with less than this part of its capacity to spare is full.


class Pipes(NamedTuple):
    """Each link carries from `least` to `most`, counted from its tail to its head."""

    arcs: Arcs  # both ways, also along a one-way link, because flow can be taken back
    tails: Indices
    heads: Indices
    least: Floats
    most: Floats

    @classmethod
    def of(cls, graph: Compact, capacities: Floats) -> "Pipes":
        arcs = Arcs.of(len(graph.nodes), graph.tails, graph.heads, np.empty(0), both=True)
        least = np.zeros(len(capacities)) if graph.directed else -capacities
        return cls(arcs, graph.tails, graph.heads, least, capacities)


@compiled
def max_flow(pipes: Pipes, source: int, target: int, without: int, entry: Indices) -> float:
    """Return the most that can flow while the node `without` is gone (Edmonds and Karp).

    Afterwards `entry` is not negative for just the nodes on the source's side of a least cut.
    """
    starts = pipes.arcs.starts
    ends = pipes.arcs.ends
    links = pipes.arcs.links
    flows = np.zeros(len(pipes.tails))
    total = 0.0
    queue = np.empty(len(entry), np.int32)
    room = np.empty(len(entry))
    while True:
        entry[:] = -1
        queue[0] = source
        entry[source] = len(flows)
        room[source] = np.inf
        done = 0
        found = 1
        while done < found and entry[target] < 0:
            node = queue[done]
            done += 1
            for arc in range(starts[node], starts[node + 1]):
                end = ends[arc]
                link = links[arc]
                if entry[end] >= 0 or end == without:
                    continue
                spare = pipes.most[link] - flows[link]
                if pipes.tails[link] != node:
                    spare = flows[link] - pipes.least[link]
                if spare > _FULL * pipes.most[link]:
                    queue[found] = end
                    entry[end] = link
                    room[end] = min(room[node], spare)
                    found += 1
        if entry[target] < 0:
            return total
        total += room[target]
        node = target
        while node != source:
            link = entry[node]
            is_forward = pipes.heads[link] == node
            flows[link] += room[target] if is_forward else -room[target]
            node = pipes.tails[link] if is_forward else pipes.heads[link]
