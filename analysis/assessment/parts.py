"""The parts of a network that can fail, each on its own and for its own share of the time."""

import statistics
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from analysis.assessment.assumptions import Assumptions, check_share
from analysis.assessment.groups import MAX_GROUPS, Groups
from topologies import InputError, Link, Topology
from topologies.link_marks import AVAILABILITY, DOWN, SEGMENT, Attributes, medium_of, number_in

Kind = Literal["router", "link", "segment", "group"]


class FailingPart(NamedTuple):
    kind: Kind
    name: str
    label: str
    down: float
    routers: tuple[int, ...] = ()
    strands: tuple[int, ...] = ()


@dataclass(frozen=True)
class Inventory:
    """A map's parts. A strand is one of the parallel links between two routers, or the only one."""

    topology: Topology
    strands: tuple[tuple[int, int], ...]
    parts: tuple[FailingPart, ...]
    own_shares: int  # The number of routers and links whose down time the map states.

    def with_link(self, a: int, b: int, down: float) -> "Inventory":
        link = _link(self.topology, a, b, down, len(self.strands))
        return replace(self, strands=(*self.strands, (a, b)), parts=(*self.parts, link))


def take_inventory(topology: Topology, assumed: Assumptions, groups: Groups) -> Inventory:
    parts = []
    strands = []
    own_shares = 0
    members: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for router, node in enumerate(topology.nodes):
        stated = topology.node_attributes.get(node, {})
        own_shares += (own := _stated_share(stated, f"router {node}")) is not None
        down = assumed.router_down if own is None else own
        parts.append(FailingPart("router", node, topology.label(node), down, (router,)))
        for group in groups.of(frozenset([node]), stated):
            members[group][0].append(router)
    segments = defaultdict(list)
    for strand, (a, b, stated) in enumerate(_strands(topology)):
        strands.append((a, b))
        ends = topology.nodes[a], topology.nodes[b]
        own_shares += (own := _stated_share(stated, f"link {'–'.join(ends)}")) is not None
        link = _link(topology, a, b, assumed.link_down if own is None else own, strand)
        medium = medium_of(stated)
        segments[medium if medium.startswith(f"{SEGMENT}:") else str(strand)].append(link)
        for group in groups.of(frozenset(ends), stated):
            members[group][1].append(strand)
    parts += [_joined(name, links) for name, links in segments.items()]
    if len(members) > MAX_GROUPS:
        raise InputError(f"--groups: more than the limit of {MAX_GROUPS:,} groups")
    for name, (routers, links) in sorted(members.items()):
        parts.append(
            FailingPart("group", name, name, assumed.group_down, tuple(routers), tuple(links))
        )
    return Inventory(topology, tuple(strands), tuple(parts), own_shares)


def with_all_strands(inventory: Inventory) -> Topology:
    """Return the map with a cost for each parallel link, so that `tune` and runs know of them.

    A link that the map lacks gets the median cost.
    """
    topology = inventory.topology
    nodes = inventory.topology.nodes
    median = statistics.median(link.cost for link in topology.links)
    known = dict(zip((link[:2] for link in topology.links), topology.costs_both_ways, strict=True))
    stated: dict[tuple[str, str], tuple[float, ...]] = {}
    for a, b in inventory.strands:
        pairs = (nodes[a], nodes[b]), (nodes[b], nodes[a])
        for pair, cheapest in zip(pairs, known.get((a, b), (median, median)), strict=True):
            earlier = stated.get(pair, ())
            own = topology.costs_by_direction.get(pair, ())[len(earlier) :][:1]
            stated[pair] = tuple(sorted(earlier + (own or (cheapest,))))
    added = [Link(a, b, median) for a, b in dict.fromkeys(inventory.strands) if (a, b) not in known]
    return replace(topology, links=(*topology.links, *added), costs_by_direction=stated)


def _strands(topology: Topology) -> Iterator[tuple[int, int, Attributes]]:
    for a, b, _ in topology.links:
        ends = topology.nodes[a], topology.nodes[b]
        stored: list[Attributes] = [{}] * len(topology.costs_by_direction.get(ends, [1]))
        for stated in topology.link_attributes.get(frozenset(ends), stored):
            yield a, b, stated


def _link(topology: Topology, a: int, b: int, down: float, strand: int) -> FailingPart:
    ends = topology.nodes[a], topology.nodes[b]
    return FailingPart(
        "link", "~".join(ends), " – ".join(map(topology.label, ends)), down, (), (strand,)
    )


def _joined(medium: str, links: list[FailingPart]) -> FailingPart:
    """Join a segment's links into one part, since they share a switch and so fail together."""
    if len(links) == 1:
        return links[0]
    name = medium.replace(":", " ", 1)
    strands = tuple(link.strands[0] for link in links)
    return FailingPart("segment", name, name, max(link.down for link in links), (), strands)


def _stated_share(stated: Attributes, owner: str) -> float | None:
    for key in (DOWN, AVAILABILITY):
        if (value := stated.get(key)) in (None, ""):
            continue
        text = str(value).strip()
        number = number_in({key: text.removesuffix("%").replace(",", ".")}, key)
        if number is None:
            raise InputError(f"the {owner} has the {key} {value!r:.40}, which is no share of time")
        # No router or link is up for only 1% of the time, so 99.9 is a percentage.
        number /= 100 if text.endswith("%") or (key == AVAILABILITY and number > 1) else 1
        check_share(share := number if key == DOWN else 1 - number, f"the down time of the {owner}")
        return share
    return None
