"""A networkx graph or a `Topology`, as arrays."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import networkx as nx
import numpy as np

from analysis.arrays import Floats, Indices
from topologies import InputError, Topology
from topologies.errors import suggestion

Graph: TypeAlias = "nx.Graph | Topology"
NodeId = Hashable


class Arcs(NamedTuple):
    """Compressed rows: node `v`'s arcs are `starts[v]` to `starts[v + 1]`."""

    starts: Indices
    ends: Indices
    costs: Floats  # empty if all are 1, which lets a search go breadth first
    links: Indices  # the link that each arc belongs to

    @classmethod
    def of(cls, size: int, tails: Indices, heads: Indices, costs: Floats, *, both: bool) -> "Arcs":
        links = np.arange(len(tails), dtype=np.int32)
        if both:
            tails, heads, links = (
                np.append(tails, heads),
                np.append(heads, tails),
                np.tile(links, 2),
            )
        order = np.lexsort((heads, tails))
        starts = np.searchsorted(tails[order], np.arange(size + 1)).astype(np.int32)
        links = links[order]
        return cls(
            starts, heads[order].astype(np.int32), costs[links] if len(costs) else costs, links
        )


@dataclass(frozen=True)
class Compact:
    """A graph as arrays. Self-loops are dropped, and of parallel links the cheapest is kept."""

    nodes: list[NodeId]
    tails: Indices
    heads: Indices
    costs: Floats  # empty if all are 1
    directed: bool

    @classmethod
    def of(cls, graph: Graph, weight: str | None) -> "Compact":
        """Convert a graph, with costs from the attribute `weight`, or a `Topology` with its own."""
        if isinstance(graph, Topology):
            nodes: list[NodeId] = list(graph.nodes)
            rows, directed = np.array(graph.links, np.float64).reshape(-1, 3), False
        else:
            nodes, directed = list(graph), graph.is_directed()
            rows = _rows(graph, weight)
        costs = rows[:, 2].copy()
        if weight is None or (costs == 1).all():
            costs = np.empty(0)
        return cls(nodes, rows[:, 0].astype(np.int32), rows[:, 1].astype(np.int32), costs, directed)

    @cached_property
    def forward(self) -> Arcs:
        return Arcs.of(len(self.nodes), self.tails, self.heads, self.costs, both=not self.directed)

    @cached_property
    def backward(self) -> Arcs:
        if not self.directed:
            return self.forward
        return Arcs.of(len(self.nodes), self.heads, self.tails, self.costs, both=False)

    @cached_property
    def index(self) -> dict[NodeId, int]:
        return {node: position for position, node in enumerate(self.nodes)}

    def position(self, node: NodeId) -> int:
        if node not in self.index:
            hint = suggestion(str(node), map(str, self.nodes))
            raise InputError(f"the graph has no node {node!r}{hint}")
        return self.index[node]

    def arc(self, tail: int, head: int) -> int:
        """Return the position of the arc between these two nodes in `forward`."""
        start, stop = self.forward.starts[tail : tail + 2]
        place = int(start + np.searchsorted(self.forward.ends[start:stop], head))
        if place == stop or self.forward.ends[place] != head:
            raise InputError(f"there is no link from {self.nodes[tail]!r} to {self.nodes[head]!r}")
        return place

    def member(self, member: NodeId | tuple[NodeId, NodeId]) -> tuple[int, int]:
        """Where a path enters and leaves a node or a link. A pair that is a node is that node."""
        if isinstance(member, list):
            member = tuple(member)
        if member in self.index or not isinstance(member, tuple) or len(member) != 2:
            return (self.position(member),) * 2
        tail, head = map(self.position, member)
        self.arc(tail, head)
        return tail, head

    def by_node(self, values: Floats) -> dict[NodeId, float]:
        return dict(zip(self.nodes, _finite(values), strict=True))

    def by_link(self, values: Floats) -> dict[tuple[NodeId, NodeId], float]:
        ends = zip(self.tails.tolist(), self.heads.tolist(), strict=True)
        return dict(
            zip(((self.nodes[a], self.nodes[b]) for a, b in ends), _finite(values), strict=True)
        )


def _finite(values: Floats) -> list[float]:
    if not np.isfinite(values).all():
        raise InputError("some pair has more than 1e308 shortest paths, too many to divide among")
    result: list[float] = values.tolist()
    return result


def _rows(graph: nx.Graph, weight: str | None) -> Floats:
    index = {node: position for position, node in enumerate(graph)}
    cheapest: dict[tuple[int, int], float] = {}
    for a, b, data in graph.edges(data=True):
        stated = data.get(weight, 1) if weight else 1
        try:
            cost = float(stated)
        except (TypeError, ValueError):
            cost = np.nan
        if a != b:
            if not 0 < cost < np.inf:
                raise InputError(
                    f"the link {a!r}–{b!r} has the {weight} {stated!r}; it must be above 0"
                )
            pair = index[a], index[b]
            cheapest[pair] = min(cost, cheapest.get(pair, np.inf))
    return np.array([(*pair, cost) for pair, cost in cheapest.items()], np.float64).reshape(-1, 3)
