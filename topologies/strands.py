"""What a map says of its links one by one, before parallel ones are merged."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from topologies import costs
from topologies.link_marks import COST_BACK, Attributes, interfaces_of

Pair = tuple[str, str]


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


def costs_by_direction(arcs: Sequence[Arc], cost_name: str | None) -> dict[Pair, tuple[float, ...]]:
    """List the costs of the links from each router to each neighbour, if the map states them so."""
    found = defaultdict(list)
    for arc in arcs if state_both_costs(arcs) else ():
        for each in (arc, arc.reversed(cost_name)):
            found[each[:2]].append(each.cost)
    return {pair: tuple(sorted(each)) for pair, each in found.items()}


def parallel_links(
    arcs: Sequence[Arc], listed_once: bool
) -> dict[frozenset[str], tuple[Attributes, ...]]:
    """Collect the attributes of each link between two routers.

    Unless each link is sure to be `listed_once`, one from b to a is one from a to b over again.
    """
    listed_once = listed_once or state_both_costs(arcs)
    listed: dict[Pair, dict[object, Attributes]] = defaultdict(dict)
    for number, (source, target, _, _, attributes) in enumerate(arcs):
        # Two entries that name the same interfaces are one link.
        ends = (source, "source"), (target, "target")
        ports = {(node, name) for node, end in ends for name in interfaces_of(attributes, end)}
        pair = (target, source) if listed_once and target < source else (source, target)
        listed[pair].setdefault(frozenset(ports) if len(ports) > 1 else number, attributes)
    return {
        frozenset((a, b)): tuple(max(there, listed.get((b, a), {}), key=len).values())
        for (a, b), there in listed.items()
    }
