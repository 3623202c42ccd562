"""A networkx graph or a `Topology`, as arrays."""

import math
import warnings
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from analysis.arrays import Floats, Indices
from topologies import InputError, Topology
from topologies.errors import suggestion

if TYPE_CHECKING:
    import networkx as nx

Graph: TypeAlias = "nx.Graph | Topology"
NodeId = Hashable
Weight: TypeAlias = str | Callable[[Any, Any, Any], float | None] | None

_TIE = 1e-10  # lengths this close, relatively, are equal: 0.1 + 0.2 ties with 0.3
_FINEST_TIE = 1e-15  # below this, rounding would part paths that are equal


class Arcs(NamedTuple):
    """Compressed rows: node `v`'s arcs are `starts[v]` to `starts[v + 1]`."""

    starts: Indices
    ends: Indices
    costs: Floats  # empty if all are 1, which lets a search go breadth first
    links: Indices  # the link that each arc belongs to
    tie: float  # lengths are equal if they differ by no more than this part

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
        ends = heads[order].astype(np.int32)
        lengths = costs[links] if len(costs) else costs
        return cls(starts, ends, lengths, links, _tie(size, costs))


def _tie(size: int, costs: Floats) -> float:
    """Allow for rounding, but never so much that a path could take a whole link for nothing."""
    longest = float(np.sort(costs)[-max(size - 1, 1) :].sum())
    if not (costs % 1).any() and longest < 2**53:
        return 0.0
    tie = min(_TIE, float(costs.min()) / longest / 4)
    if tie < _FINEST_TIE:
        raise InputError(
            f"the costs run from {costs.min():g} to {costs.max():g}, too far apart to be added up"
        )
    return tie


@dataclass(frozen=True)
class Compact:
    """A graph as arrays. Self-loops are dropped, and of parallel links the cheapest is kept."""

    nodes: list[NodeId]
    tails: Indices
    heads: Indices
    costs: Floats  # empty if all are 1
    directed: bool

    @classmethod
    def of(cls, graph: Graph, weight: Weight) -> "Compact":
        """Convert a graph, with costs from the attribute `weight`, or a `Topology` with its own."""
        if isinstance(graph, Topology) and callable(weight):
            graph = graph.to_networkx()
        if isinstance(graph, Topology):
            if weight and str(weight).lower() not in ("weight", graph.weight):
                raise InputError(f"a map has its own costs; pass weight={weight!r} to read_map")
            nodes: list[NodeId] = list(graph.nodes)
            rows = np.array(graph.links, np.float64).reshape(-1, 3)
            directed = False
        else:
            nodes = list(graph)
            directed = graph.is_directed()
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

    def capacities(self, graph: Graph, attribute: str | None) -> Floats:
        """Return what each link can carry, parallel ones together. Without an attribute it is 1."""
        if attribute is None:
            return np.ones(len(self.tails))
        if isinstance(graph, Topology):
            if not any(link.capacity for link in graph.links):
                raise InputError(
                    f"the map has no capacities; pass capacity={attribute!r} to read_map"
                )
            stated: dict[Any, float] = {}
            for link in graph.links:
                a, b = (graph.nodes[end] for end in link[:2])
                stated[a, b] = stated[b, a] = link.capacity or 0.0
        else:
            _require_attribute(graph, attribute)
            stated = {}
            for a, b, size in graph.edges(data=attribute):
                if a != b and not 0 < (number := _number(size)) < math.inf:
                    raise _no_number(a, b, attribute, size)
                stated[a, b] = stated.get((a, b), 0.0) + (number if a != b else 0)
        ends = zip(self.tails.tolist(), self.heads.tolist(), strict=True)
        return np.array([stated[self.nodes[a], self.nodes[b]] for a, b in ends], np.float64)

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


def _rows(graph: "nx.Graph", weight: Weight) -> Floats:
    index = {node: position for position, node in enumerate(graph)}
    links = []
    for a, b, stated in _stated_costs(graph, weight):
        if 0 <= (cost := _number(stated)) < math.inf:
            links.append((index[a], index[b], cost))
        elif a != b:
            raise _no_number(a, b, "cost" if callable(weight) else str(weight), stated)
    # As in a map that is read from a file: a link of no cost would make paths without end.
    least = min((cost for _, _, cost in links if cost), default=1.0)
    if zeros := sum(a != b and not cost for a, b, cost in links):
        warnings.warn(f"raised {zeros} zero cost(s) to {least:g}", stacklevel=4)
    cheapest: dict[tuple[int, int], float] = {}
    for a, b, cost in links:
        if a != b:
            cheapest[a, b] = min(cost or least, cheapest.get((a, b), math.inf))
    return np.array([(*pair, cost) for pair, cost in cheapest.items()], np.float64).reshape(-1, 3)


def _stated_costs(graph: "nx.Graph", weight: Weight) -> Iterator[tuple[NodeId, NodeId, object]]:
    if callable(weight):  # As in networkx, it sees all parallel links at once, and None hides one.
        costs = ((a, b, weight(a, b, graph[a][b])) for a, b in graph.edges())
        yield from (link for link in costs if link[2] is not None)
        return
    if weight not in (None, "weight"):
        _require_attribute(graph, weight)
    for a, b, data in graph.edges(data=True):
        yield a, b, 1 if weight is None else data.get(weight, 1)


def _require_attribute(graph: "nx.Graph", name: object) -> None:
    known = {key for _, _, data in graph.edges(data=True) for key in data}
    if graph.number_of_edges() and name not in known:
        hint = suggestion(str(name), map(str, known))
        raise InputError(f"no link has the attribute {name!r}{hint}")


def _number(stated: Any) -> float:
    try:
        return float(stated)
    except (TypeError, ValueError):
        return math.nan


def _no_number(a: NodeId, b: NodeId, name: str, stated: object) -> InputError:
    return InputError(f"the link {a!r}–{b!r} has the {name} {stated!r}; it must be above 0")
