"""The parts of a network that can fail, each on its own and for its own share of the time."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from analysis.assessment.assumptions import Assumptions, check_share
from analysis.assessment.groups import MAX_GROUPS, Groups
from analysis.network.paths.layers import Cable, Layers, cables_of
from topologies import InputError, Topology
from topologies.link_marks import AVAILABILITY, DOWN, SEGMENT, Attributes, number_in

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
    absent: frozenset[int] = frozenset()  # A planned change has taken these routers out.

    @cached_property
    def cables(self) -> list[Cable]:
        """The map's own strands, in the same order."""
        return cables_of(self.topology)

    @cached_property
    def layers(self) -> Layers:
        return Layers(self.topology, self.cables)

    def cables_down(self, failed: Iterable[int]) -> list[int]:
        """List the strands that these parts take with them."""
        parts = [self.parts[number] for number in failed]
        at_routers = (strand for part in parts for r in part.routers for strand in self._at[r])
        return sorted({*at_routers, *(strand for part in parts for strand in part.strands)})

    @cached_property
    def _at(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.topology.nodes]
        for strand, (a, b) in enumerate(self.strands):
            found[a].append(strand)
            found[b].append(strand)
        return found

    def with_link(self, a: int, b: int, down: float) -> "Inventory":
        link = _link(self.topology, a, b, down, len(self.strands))
        return replace(self, strands=(*self.strands, (a, b)), parts=(*self.parts, link))


def take_inventory(
    topology: Topology, assumed: Assumptions, groups: Groups, absent: Collection[str] = ()
) -> Inventory:
    parts = []
    strands = []
    own_shares = 0
    members: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for router, node in enumerate(topology.nodes):
        stated = topology.node_attributes.get(node, {})
        own_shares += (own := _stated_share(stated, f"router {node}")) is not None
        down = 0.0 if node in absent else assumed.router_down if own is None else own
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
    gone = frozenset(topology.index[node] for node in absent if node in topology.index)
    return Inventory(topology, tuple(strands), tuple(parts), own_shares, gone)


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
