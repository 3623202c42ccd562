"""A map as a graph in which the least way is the one that OSPF or IS-IS would choose.

A router prefers a route inside the destination's area, then one over the backbone, and last one
that a border router has passed down into its own area. Each of these *stages* has a layer for each
area, with a node for each router there. One more node for each router holds its choice among them.
A node's *key* is its stage times STAGE, plus its metric. A map of one area needs no layers.

IS-IS fits the same form, with level 2 for the backbone. Its level 1 only knows the nearest way out.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Flags, Indices
from topologies import Topology
from topologies import routing_marks as marks
from topologies.link_marks import number_in
from topologies.links import Strand
from topologies.routing_marks import BACKBONE

Keys = NDArray[np.int64]

STAGE: Final = 1 << 56
UNREACHED: Final = 8 * STAGE
# The ways to a gateway inside the backbone have stage 1, as all other areas go first (RFC 2328,
# section 16.4.1).
_INSIDE: Final = 0
_ACROSS: Final = 2
DOWN: Final = 3
# The kinds of edges. Each leads the way that traffic takes, from its tail to its head.
LINK: Final = 0
CHOICE: Final = 1  # A router may take the route that it has in a layer.
LAST_CHOICE: Final = 2  # A border router does so only once the backbone is lost (RFC 3509).
SUMMARY: Final = 3  # A border router passes its own choice on.
WAY_OUT: Final = 4  # The same, without the metric.

_DIGITS: Final = 6  # The cheapest link keeps so many decimal places.
_LONGEST_PATH: Final = 2.0**52


class Cable(NamedTuple):
    """One link between two routers. Cable c has the arcs 2c, from a, and 2c + 1, from b."""

    a: int
    b: int
    strand: Strand


def cables_of(topology: Topology) -> list[Cable]:
    return [Cable(link.a, link.b, strand) for link in topology.links for strand in link.strands]


class Grouped(NamedTuple):
    """Group g has `items[starts[g] : starts[g + 1]]`."""

    starts: Indices
    items: Indices

    @classmethod
    def by(cls, groups: Indices, count: int) -> "Grouped":
        """Group the positions of an array by its values. Those below 0 are left out."""
        order = np.argsort(groups, kind="stable").astype(np.int32)
        return cls(np.searchsorted(groups[order], np.arange(count + 1)).astype(np.int32), order)

    @classmethod
    def of(cls, lists: Sequence[Sequence[int]]) -> "Grouped":
        starts = np.cumsum([0, *map(len, lists)]).astype(np.int32)
        return cls(starts, np.array([item for each in lists for item in each], np.int32))


class Graph(NamedTuple):
    """The layers as arrays. The first nodes are the routers' choices, in the routers' order."""

    router: Indices  # This is by node, and the next five are by edge.
    tail: Indices
    head: Indices
    kind: Indices
    cost: Keys  # For an edge into a later stage, it is that stage's first key.
    arc: Indices
    is_transit: Flags
    into: Grouped  # These two have the edges by node.
    out_of: Grouped
    links_into: Grouped  # These two have the links by router, in all layers.
    links_out_of: Grouped
    of_cable: Grouped
    backbone: Grouped  # It has each router's cables in the backbone.


class Layers:
    def __init__(self, topology: Topology, cables: Sequence[Cable]) -> None:
        self.topology = topology
        self.cables = cables
        self._size = size = len(topology.nodes)
        stated = [topology.node_attributes.get(node, {}) for node in topology.nodes]
        self.is_isis = any(marks.level_of(cable.strand.stated) for cable in cables)
        self._costs = [_costs_by_area(cable.strand, self.is_isis) for cable in cables]
        names = {area for each in self._costs for area in each}
        is_alike = len({tuple(each) for each in self._costs}) < 2
        self.lacks_backbone = len(names) > 1 and BACKBONE not in names
        self.is_flat = is_alike or self.lacks_backbone
        self._homes = [None if self.is_isis else marks.area_of(each) for each in stated]
        self.areas: list[set[str]] = [{home} if home in names else set() for home in self._homes]
        for (a, b, _), costs in zip(cables, self._costs, strict=True):
            self.areas[a].update(costs)
            self.areas[b].update(costs)
        self.is_transit = np.array([*map(marks.carries_transit, stated)], bool)
        self.scale = _scale(
            [c for each in self._costs for pair in each.values() for c in pair], size
        )
        self._nodes: dict[tuple[int, int, str], int] = {}
        self.graph = self._build()

    @property
    def is_plain(self) -> bool:
        """Whether any way that the links offer will be found, and is the shortest."""
        return self.is_flat and bool(self.is_transit.all())

    def seeds(self, router: int, *, as_gateway: bool = False) -> Keys:
        """List the nodes at which the search for a router begins, each with its key."""
        home = self._homes[router]
        found = [(router, 0)]
        for area in sorted(self.areas[router]):
            node = self._nodes.get((router, _INSIDE, area))
            if node is not None and (
                as_gateway or home in (area, None) or home not in self.areas[router]
            ):
                found.append((node, STAGE * (as_gateway and area == BACKBONE)))
        return np.array(found, np.int64)

    def _node(self, router: int, stage: int, area: str) -> int:
        if self.is_flat:
            return router
        return self._nodes.setdefault((router, stage, area), self._size + len(self._nodes))

    def _stages(self, area: str) -> tuple[int, ...]:
        if area != BACKBONE:
            return _INSIDE, DOWN
        return (_ACROSS,) if self.is_isis else (_INSIDE, _ACROSS)

    def _build(self) -> Graph:
        backbone = defaultdict(list)
        edges: list[tuple[int, ...]] = []
        for number, ((a, b, _), costs) in enumerate(zip(self.cables, self._costs, strict=True)):
            for area, pair in list(costs.items())[: 1 if self.is_flat else None]:
                there, back = (max(round(cost * self.scale), 1) for cost in pair)
                for stage in (_INSIDE,) if self.is_flat else self._stages(area):
                    ends = self._node(a, stage, area), self._node(b, stage, area)
                    edges.append((*ends, LINK, there, 2 * number))
                    edges.append((*ends[::-1], LINK, back, 2 * number + 1))
            for end in (a, b) if BACKBONE in costs else ():
                backbone[end].append(number)
        edges += [edge for key, node in self._nodes.items() for edge in self._joints(node, *key)]
        router = np.array([*range(self._size), *(key[0] for key in self._nodes)], np.int32)
        columns = np.array(edges, np.int64).reshape(-1, 5).T
        tail, head, kind, _, arc = columns.astype(np.int32)
        return Graph(
            router,
            tail.copy(),
            head.copy(),
            kind.copy(),
            columns[3].copy(),
            arc.copy(),
            self.is_transit,
            Grouped.by(head, len(router)),
            Grouped.by(tail, len(router)),
            Grouped.by(np.where(kind == LINK, router[head], -1), self._size),
            Grouped.by(np.where(kind == LINK, router[tail], -1), self._size),
            Grouped.by(arc // 2, len(self.cables)),
            Grouped.of([backbone[each] for each in range(self._size)]),
        )

    def _joints(self, node: int, router: int, stage: int, area: str) -> Iterable[tuple[int, ...]]:
        """Make the edges between a router's choice and its node in one layer."""
        is_border = BACKBONE in self.areas[router]
        yield router, node, LAST_CHOICE if is_border and stage == DOWN else CHOICE, 0, -1
        if is_border and stage != _INSIDE:
            kind = WAY_OUT if self.is_isis and stage == DOWN else SUMMARY
            yield node, router, kind, stage * STAGE, -1


def _costs_by_area(strand: Strand, is_isis: bool) -> dict[str, tuple[float, float]]:
    stated = strand.stated
    if not is_isis:
        return {marks.area_of(stated) or BACKBONE: strand.costs}
    level = marks.level_of(stated) or marks.LEVEL_2
    costs = {} if level == marks.LEVEL_2 else {marks.LEVEL_1: strand.costs}
    if level != marks.LEVEL_1:
        there, back = (number_in(stated, name) for name in marks.LEVEL_2_COSTS)
        costs[BACKBONE] = there or strand.costs[0], back or strand.costs[1]
    return costs


def _scale(costs: list[float], size: int) -> float:
    """Choose a power of ten that makes the costs whole numbers, so that 0.1 + 0.2 ties with 0.3."""
    wanted = _DIGITS - math.floor(math.log10(min(costs, default=1)))
    most = math.floor(math.log10(_LONGEST_PATH / size) - math.log10(max(costs, default=1)))
    return float(10.0 ** min(wanted, most, 300))
