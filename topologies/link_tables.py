"""The facts of links as tables by pairs of ids, as released versions offer and store them.

Our own code reads each `Link`. These tables only keep other people's programs and old records
working.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from topologies.link_marks import WIRE
from topologies.links import Link, Strand

Tables = Mapping[str, Mapping[Any, Any]]
TABLE_NAMES = (
    "media",
    "qualities",
    "interfaces",
    "capacities",
    "costs_by_direction",
    "link_attributes",
)


class DerivedTable(dict[Any, Any]):
    """A table that was made from links, and so has nothing new to say about them."""


def tables_of(nodes: Sequence[str], links: Iterable[Link]) -> dict[str, DerivedTable]:
    tables = {name: DerivedTable() for name in TABLE_NAMES}
    for link in (link for link in links if not link.is_bare):
        ends = nodes[link.a], nodes[link.b]
        cheapest = link.cheapest
        for side, pair in enumerate((ends, ends[::-1])):
            if cheapest.medium != WIRE:
                tables["media"][pair] = cheapest.medium
            if cheapest.qualities[side] is not None:
                tables["qualities"][pair] = cheapest.qualities[side]
            if link.interfaces[side]:
                tables["interfaces"][pair] = link.interfaces[side]
            if link.capacity:
                tables["capacities"][pair] = link.capacity
            if link.states_both_costs:
                costs = sorted(strand.costs[side] for strand in link.strands)
                tables["costs_by_direction"][pair] = tuple(costs)
        if cheapest.attributes is not None:
            attributes = tuple(strand.attributes for strand in link.strands)
            tables["link_attributes"][frozenset(ends)] = attributes
    return tables


def with_facts_from(tables: Tables, nodes: Sequence[str], link: Link) -> Link:
    """Return the link with what these tables say of it."""
    there = nodes[link.a], nodes[link.b]
    back = there[::-1]

    def stated(name: str, missing: Any = None) -> tuple[Any, Any]:
        table = tables.get(name, {})
        return table.get(there, missing), table.get(back, missing)

    if all(costs := stated("costs_by_direction")):
        link = link.changed(strands=[Strand(*each) for each in zip(*costs, strict=True)])
    if attributes := tables.get("link_attributes", {}).get(frozenset(there)):
        strands = [*link.strands, *[link.cheapest] * len(attributes)]
        pairs = zip(strands, attributes, strict=False)
        link = link.changed(strands=[strand._replace(attributes=each) for strand, each in pairs])
    if any(media := stated("media")):
        link = link.with_cheapest(medium=media[0] or media[1])
    if (qualities := stated("qualities")) != (None, None):
        link = link.with_cheapest(qualities=qualities)
    if any(interfaces := stated("interfaces", ())):
        link = link.changed(interfaces=interfaces)
    if any(capacities := stated("capacities")):
        link = link.changed(capacity=capacities[0] or capacities[1])
    return link
