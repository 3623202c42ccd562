"""A link of a map, with all that the map says of it."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from topologies.link_marks import WIRE, Attributes

Shares = tuple[float | None, float | None]
Interfaces = tuple[tuple[str, ...], tuple[str, ...]]


class Strand(NamedTuple):
    """One of the parallel links between two routers a and b, or the only one.

    Attributes:
        cost: What routing pays to cross it from a to b.
        cost_back: The same from b to a, if the map states it, as a link-state database does.
        medium: "wire", "radio", "segment" or "segment:NAME".
        qualities: The share of packets that arrive from a and from b, where stated.
        attributes: All that the map's file says of it, if it has one. No run stores this.
        is_listed_from_b: The file has b as its source.
    """

    cost: float
    cost_back: float | None = None
    medium: str = WIRE
    qualities: Shares = (None, None)
    attributes: Attributes | None = None
    is_listed_from_b: bool = False

    @property
    def stated(self) -> Attributes:
        """Its attributes, as they would be with a as the source."""
        attributes = self.attributes or {}
        if not self.is_listed_from_b:
            return attributes
        return {_of_the_other_end(name): value for name, value in attributes.items()}

    @property
    def costs(self) -> tuple[float, float]:
        return self.cost, self.cost if self.cost_back is None else self.cost_back

    @property
    def mean_cost(self) -> float:
        return self.cost if self.cost_back is None else self.cost / 2 + self.cost_back / 2

    def at_cost(self, cost: float) -> "Strand":
        """Return a copy that costs this much both ways."""
        return self._replace(cost=cost, cost_back=None if self.cost_back is None else cost)

    def reversed(self) -> "Strand":
        """Return it as seen with the two ends swapped."""
        there, back = self.costs
        from_a, from_b = self.qualities
        cost_back = None if self.cost_back is None else there
        turned = self._replace(cost=back, cost_back=cost_back, qualities=(from_b, from_a))
        return turned._replace(is_listed_from_b=not self.is_listed_from_b)


def _of_the_other_end(name: str) -> str:
    end, mark, rest = name.partition("_")
    return {"source": "target", "target": "source"}.get(end, end) + mark + rest if mark else name


class _EndsAndCost(NamedTuple):
    a: int
    b: int
    cost: float = 1.0


class Link(_EndsAndCost):
    """The connection between two routers of a `Topology`. It works both ways.

    It unpacks, sorts and compares as `(a, b, cost)`.

    Attributes:
        a: One end, as a position in the map's `nodes`.
        b: The other end.
        cost: What routing pays to cross it, above 0. Of parallel links the cheapest counts, and of
            two directions their mean.
        strands: Each of the parallel links that it stands for, with its costs, medium and
            qualities. Most links have one.
        interfaces: The names of the interfaces at a and at b, where stated, the cheapest first.
        capacity: What all strands together can carry, if `read_map` was asked for that.

    >>> import loadmesh
    >>> loadmesh.read_map("line:2").links
    (Link(a=0, b=1, cost=1.0),)
    """

    _strands: tuple[Strand, ...] = ()
    interfaces: Interfaces = ((), ())
    capacity: float | None = None

    def __new__(
        cls,
        a: int,
        b: int,
        cost: float = 1.0,
        *,
        strands: Sequence[Strand] = (),
        interfaces: Interfaces = ((), ()),
        capacity: float | None = None,
    ) -> Self:
        link = super().__new__(cls, a, b, cost)
        if strands or capacity or any(interfaces):
            link._strands = _starting_at(cost, strands or [Strand(cost)])
            link.interfaces = interfaces
            link.capacity = capacity
        return link

    @property
    def strands(self) -> tuple[Strand, ...]:
        return self._strands or (Strand(self.cost),)

    @property
    def is_bare(self) -> bool:
        """Whether it was given nothing but its ends and its cost."""
        return not self._strands

    @property
    def cheapest(self) -> Strand:
        """The strand that routing prefers. Its medium and qualities count as the link's."""
        strands = self.strands
        return (
            strands[0] if len(strands) == 1 else min(strands, key=lambda strand: strand.mean_cost)
        )

    @property
    def states_both_costs(self) -> bool:
        """Whether the map gives each direction a cost of its own."""
        return bool(self._strands) and self._strands[0].cost_back is not None

    @property
    def costs(self) -> tuple[float, float]:
        """The least cost from a to b, and from b to a."""
        if not self.states_both_costs:
            return self.cost, self.cost
        there, back = zip(*(strand.costs for strand in self._strands), strict=True)
        return min(there), min(back)

    def changed(self, **facts: Any) -> "Link":
        """Return a copy with other values for these attributes."""
        kept = {"strands": self._strands, "interfaces": self.interfaces, "capacity": self.capacity}
        return Link(**self._asdict() | kept | facts)

    _replace = changed

    def with_strands(self, strands: Sequence[Strand]) -> "Link":
        """Return a copy with these strands, and the cost that follows from them."""
        there, back = map(min, zip(*(strand.costs for strand in strands), strict=True))
        return self.changed(strands=strands, cost=there if there == back else there / 2 + back / 2)

    def with_cheapest(self, **facts: Any) -> "Link":
        """Return a copy whose cheapest strand has other values for these attributes."""
        strands = list(self.strands)
        place = strands.index(self.cheapest)
        strands[place] = strands[place]._replace(**facts)
        return self.changed(strands=strands)

    def merged(self) -> "Link":
        """Return a copy with one strand in place of parallel ones."""
        if len(self._strands) < 2:
            return self
        there, back = self.costs
        cost_back = back if self.states_both_costs else None
        return self.changed(strands=[self.cheapest._replace(cost=there, cost_back=cost_back)])

    def between(self, a: int, b: int) -> "Link":
        """Return a copy whose ends have these positions, with the lower one first."""
        if a < b:
            return self if (a, b) == self[:2] else self.changed(a=a, b=b)
        strands = [strand.reversed() for strand in self._strands]
        return self.changed(a=b, b=a, strands=strands, interfaces=self.interfaces[::-1])


def _starting_at(cost: float, strands: Sequence[Strand]) -> tuple[Strand, ...]:
    """Give the cheapest strand the link's cost and none a lower one, unless both ways have one."""
    if strands[0].cost_back is not None:
        return tuple(strands)
    least = min(strand.cost for strand in strands)
    if least == cost:
        return tuple(strands)
    return tuple(s.at_cost(cost) if s.cost <= max(least, cost) else s for s in strands)
