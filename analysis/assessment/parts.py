"""The parts of a network that can fail, each on its own and for its own share of the time."""

import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from analysis.assessment.assumptions import Assumptions, check_share
from analysis.assessment.groups import MAX_GROUPS, Groups
from topologies import InputError, Link, Topology
from topologies.link_marks import AVAILABILITY, DOWN, SEGMENT, Attributes, number_in
from topologies.links import Strand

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
    listed = ((link, each) for link in topology.links for each in link.strands)
    for strand, ((a, b, _), each) in enumerate(listed):
        stated = each.attributes or {}
        strands.append((a, b))
        ends = topology.nodes[a], topology.nodes[b]
        own_shares += (own := _stated_share(stated, f"link {'–'.join(ends)}")) is not None
        link = _link(topology, a, b, assumed.link_down if own is None else own, strand)
        segments[each.medium if each.medium.startswith(f"{SEGMENT}:") else str(strand)].append(link)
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
    """Return the map with the links that were added to its inventory.

    Each link states both of its costs, so that a file of the map keeps the parallel ones apart. An
    added link costs as much as one beside it, or else the median.
    """
    topology = inventory.topology
    median = statistics.median(link.cost for link in topology.links)
    known = {link[:2]: link for link in topology.links}
    links = []
    for ends, count in Counter(inventory.strands).items():
        link = known.get(ends) or Link(*ends, median)
        strands = [strand._replace(cost_back=strand.costs[1]) for strand in link.strands]
        strands += [Strand(*link.costs)] * (count - len(strands))
        links.append(link.changed(strands=strands))
    return replace(topology, links=tuple(links))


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
