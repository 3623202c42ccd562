"""Makes one `Link` of all that a file lists between two routers."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from topologies import costs
from topologies.link_marks import COST_BACK, WIRE, Attributes, Qualities, interfaces_of, medium_of
from topologies.links import Interfaces, Link, Shares, Strand

Pair = tuple[str, str]
MERGED_PARALLEL = "parallel link(s), keeping the cheapest"  # A map's note on them ends so.


class Arc(NamedTuple):
    """A link that works, in the direction in which the file lists it."""

    source: str
    target: str
    cost: float
    capacity: float | None
    attributes: Attributes

    def reversed(self, cost_name: str | None) -> "Arc":
        stated = costs.stated_cost(COST_BACK, *self[:2], self.attributes)
        cost = stated if cost_name == "cost" and stated and stated != costs.BROKEN else self.cost
        return self._replace(source=self.target, target=self.source, cost=cost)


def state_both_costs(arcs: Sequence[Arc]) -> bool:
    return any(COST_BACK in arc.attributes for arc in arcs)


def added_capacities(arcs: Sequence[Arc]) -> dict[Pair, float]:
    """Add up the capacities of parallel arcs."""
    totals: dict[Pair, float] = {}
    for arc in arcs:
        if arc.capacity:
            totals[arc[:2]] = totals.get(arc[:2], 0.0) + arc.capacity
    return totals


class Linker:
    """Joins a map's arcs into links.

    Unless each link is sure to be `listed_once`, one from b to a is one from a to b over again.
    """

    def __init__(
        self, arcs: Sequence[Arc], cost_name: str | None, qualities: Qualities, *, listed_once: bool
    ) -> None:
        self._arcs = arcs
        self._cost_name = cost_name
        self._qualities = qualities
        self._has_both_costs = state_both_costs(arcs)
        self._is_listed_once = listed_once or self._has_both_costs

    def links(self, nodes: Sequence[str], changes: Counter[str]) -> list[Link]:
        """Return the links in the order of their ends, and count in `changes` what was merged."""
        index = {node: place for place, node in enumerate(nodes)}
        between: dict[tuple[int, int], list[Arc]] = defaultdict(list)
        for arc in self._arcs:
            a, b = sorted((index[arc.source], index[arc.target]))
            between[a, b].append(arc)
        directions = len({arc[:2] for arc in self._arcs})
        both_ways = directions - len(between)
        changes[f"merged {{}} {MERGED_PARALLEL}"] += len(self._arcs) - directions
        changes["merged {} link(s) listed in both directions, at their mean cost"] += both_ways
        return [self._link(a, b, nodes[a], between[a, b]) for a, b in sorted(between)]

    def _link(self, a: int, b: int, first: str, arcs: list[Arc]) -> Link:
        """Make a link of its arcs. `first` is the id of the router a."""
        by_source: dict[str, list[Arc]] = defaultdict(list)
        for arc in arcs:
            by_source[arc.source].append(arc)
        listings = list(by_source.values())
        cheapest = [min(each, key=lambda arc: arc.cost) for each in listings]
        alike = [arcs] if self._is_listed_once else listings[::-1]
        apart = max(map(_distinct, alike), key=len)
        strands = [self._strand(arc, first) for arc in apart]
        if self._has_both_costs:
            there, back = zip(*(strand.costs for strand in strands), strict=True)
            cost = _mean([min(there), min(back)])
        else:
            cost = _mean([arc.cost for arc in cheapest])
        capacity = _mean(list(added_capacities(arcs).values())) or None
        interfaces = _interfaces(arcs, first)
        link = Link(a, b, cost, strands=strands, interfaces=interfaces, capacity=capacity)
        if self._is_listed_once or len(cheapest) == 1:
            return link
        return link.with_cheapest(**self._marks_of_both(cheapest, first))

    def _strand(self, arc: Arc, first: str) -> Strand:
        cost_back = arc.reversed(self._cost_name).cost if self._has_both_costs else None
        shares: Shares = self._qualities.shares(arc.attributes) or (None, None)
        strand = Strand(arc.cost, cost_back, medium_of(arc.attributes), shares, arc.attributes)
        return strand if arc.source == first else strand.reversed()

    def _marks_of_both(self, arcs: list[Arc], first: str) -> dict[str, object]:
        """Combine what the two directions of one link say. Each one's own quality wins."""
        media = [medium_of(arc.attributes) for arc in arcs]
        medium = next((each for each in reversed(media) if each != WIRE), WIRE)
        forth, back = (
            self._strand(arc, first).qualities
            for arc in sorted(arcs, key=lambda arc: arc.source != first)
        )
        from_a = back[0] if forth[0] is None else forth[0]
        from_b = forth[1] if back[1] is None else back[1]
        return {"medium": medium, "qualities": (from_a, from_b)}


def _mean(values: list[float]) -> float:
    """Return the mean of up to two numbers. Dividing first keeps large ones from overflowing."""
    return sum(value / len(values) for value in values) or max(values, default=0.0)


def _distinct(arcs: list[Arc]) -> list[Arc]:
    """Keep one of the entries that name the same interfaces, as they are one link."""
    if len(arcs) == 1:
        return arcs
    found: dict[object, Arc] = {}
    for number, arc in enumerate(arcs):
        ends = (arc.source, "source"), (arc.target, "target")
        ports = {(node, name) for node, end in ends for name in interfaces_of(arc.attributes, end)}
        key = frozenset(ports) if len(ports) > 1 else number
        if key not in found or arc.cost < found[key].cost:
            found[key] = arc
    return list(found.values())


def _interfaces(arcs: list[Arc], first: str) -> Interfaces:
    """Collect the interfaces of the router `first` and of the other one, the cheapest first."""
    at_a: list[str] = []
    at_b: list[str] = []
    for arc in sorted(arcs, key=lambda arc: arc.cost):
        for node, end in ((arc.source, "source"), (arc.target, "target")):
            (at_a if node == first else at_b).extend(interfaces_of(arc.attributes, end))
    return tuple(dict.fromkeys(at_a)), tuple(dict.fromkeys(at_b))
