"""What a link-state database says, whichever daemon printed it, and the map that follows."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from topologies import routing_marks as marks
from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.link_state.area import Area, Wire, cut_short
from topologies.formats.link_state.distances import compare_distances
from topologies.routing_marks import BACKBONE, LEVEL_1, LEVEL_2, DefaultRoute

DEFAULT_ROUTES = ("0.0.0.0/0", "::/0")
# A router that has just died is still listed for some seconds, so a few may be missing.
_MOST_MISSING = 0.01

_Marked = tuple[Wire, dict[str, Any]]


@dataclass
class Database:
    """A database as a reader has filled it in.

    Attributes:
        gateways: The routers that announce a default route.
        borders: Those that pass one on from another area. They count if there are no others.
        has_summaries: Some routes lead to other areas.
        are_levels: The areas are the levels of IS-IS, and one link may be in both.
        virtual_links: The two ends of each.
        is_for_ipv6: Its protocol says so, even if it lists no prefix.
    """

    areas: dict[str, Area] = field(default_factory=lambda: defaultdict(Area))
    gateways: dict[str, DefaultRoute] = field(default_factory=dict)
    borders: dict[str, DefaultRoute] = field(default_factory=dict)
    no_transit: set[str] = field(default_factory=set)
    has_summaries: bool = False
    are_levels: bool = False
    virtual_links: set[frozenset[str]] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    is_for_ipv6: bool = False

    def add_default(self, router: str, route: DefaultRoute, *, is_summary: bool = False) -> None:
        known = self.borders if is_summary else self.gateways
        known[router] = min(route, known.get(router, route))

    def draft(self) -> Draft:
        draft = Draft(notes=self.notes, lists_links_once=True)
        counts = Counter[str]()
        wires = {name: _checked_wires(area, counts) for name, area in self.areas.items()}
        for wire, stated in (
            self._by_level(wires, counts) if self.are_levels else self._by_area(wires)
        ):
            draft.add_network(wire.ports, wire.segment, stated)
        linked = {end for link in draft.links for end in link[:2]}
        if not linked:
            raise InputError(
                "no two routers in it list each other: it is cut short, or holds only one "
                "router's own advertisement and no map"
            )
        remarks = []
        for name, area in self.areas.items():
            without_transit, notes = compare_distances(area, wires[name])
            self.no_transit |= without_transit
            remarks += notes
        described = dict.fromkeys(name for area in self.areas.values() for name in area.routers)
        gateways = self.gateways if self.gateways.keys() & linked else self.borders
        family = {marks.ADDRESS_FAMILY: self._family()}
        for name in filter(linked.__contains__, described):
            draft.add_node(name, self._marks_of(name, gateways.get(name)) | family)
        counts["dropped {} stale router(s), which nobody lists back"] = len(described) - len(linked)
        counts["{} router(s) carry no transit traffic"] = len(self.no_transit & linked)
        draft.notes += [text.format(count) for text, count in counts.items() if count]
        draft.notes += [*self._about_areas(gateways), *remarks]
        return draft

    def _family(self) -> str:
        """IS-IS may list prefixes of both families or of none, and then counts as IPv4."""
        routers = (router for area in self.areas.values() for router in area.routers.values())
        are_ipv6 = {":" in prefix for router in routers for prefix in router.prefixes}
        return "ipv6" if self.is_for_ipv6 or are_ipv6 == {True} else "ipv4"

    def _marks_of(self, router: str, route: DefaultRoute | None) -> dict[str, Any]:
        stated: dict[str, Any] = {"is_gateway": route is not None}
        if route:
            stated |= {marks.GATEWAY_TYPE: route.type, marks.GATEWAY_METRIC: route.metric}
        if router in self.no_transit:
            stated[marks.NO_TRANSIT] = True
        for name, area in self.areas.items():
            if router in area.routers and f"{router}/32" in area.routers[router].prefixes:
                stated.setdefault(marks.OSPF_AREA, self._counted_as(name))
        return stated

    def _counted_as(self, name: str) -> str:
        """An area that a virtual link crosses carries the backbone's traffic too."""
        routers = self.areas[name].routers.keys()
        return BACKBONE if any(ends <= routers for ends in self.virtual_links) else name

    def _by_area(self, wires: dict[str, list[Wire]]) -> Iterator[_Marked]:
        for name, listed in wires.items():
            stated = {marks.OSPF_AREA: self._counted_as(name)}
            yield from ((wire, stated) for wire in listed)

    def _by_level(self, wires: dict[str, list[Wire]], counts: Counter[str]) -> Iterator[_Marked]:
        """Two routers that are neighbours at both levels mostly have one cable for them."""
        upper: dict[tuple[str, ...], list[Wire]] = defaultdict(list)
        for wire in (each for listed in wires.get(LEVEL_2, ()) for each in listed.pairs()):
            upper[wire.key].append(wire)
        for wire in (each for listed in wires.get(LEVEL_1, ()) for each in listed.pairs()):
            stated: dict[str, Any] = {marks.ISIS_LEVEL: LEVEL_1}
            twins = upper[wire.key]
            twin = next((each for each in twins if each.ports == wire.ports), None)
            if twins and not twin and not self._have_own_subnets(wire, twins[0]):
                twin = twins[0]
                stated |= zip(marks.LEVEL_2_COSTS, (port.cost for port in twin.ports), strict=True)
                counts["took {} level-2 link(s) for a level-1 link of another cost"] += 1
            if twin:
                twins.remove(twin)
                stated[marks.ISIS_LEVEL] = marks.BOTH_LEVELS
            yield wire, stated
        for listed in upper.values():
            yield from ((wire, {marks.ISIS_LEVEL: LEVEL_2}) for wire in listed)

    def _have_own_subnets(self, lower: Wire, upper: Wire) -> bool:
        """Say whether the two routers share a subnet at the cost of each of these links."""

        def subnets(wire: Wire, level: str) -> set[str]:
            ends = ((self.areas[level].routers[port.node], port.cost) for port in wire.ports)
            own = [
                {p for p, metric in end.prefixes.items() if metric == cost} for end, cost in ends
            ]
            return own[0] & own[1]

        below = subnets(lower, LEVEL_1)
        return bool(below and subnets(upper, LEVEL_2) - below)

    def _about_areas(self, gateways: dict[str, DefaultRoute]) -> Iterator[str]:
        count = sum(bool(area.routers) for area in self.areas.values())
        if count > 1:
            yield f"joined {count} {'levels' if self.are_levels else 'areas'}"
        elif self.has_summaries:
            yield "other areas are not in this router's database"
        if crossed := [name for name in self.areas if self._counted_as(name) != name]:
            yield f"took area {', '.join(crossed)} for a part of the backbone, for a virtual link"
        if self.borders and gateways is not self.borders and count > 1:
            yield "routers in stub areas are taken to know the gateways' metrics, and do not"


def _checked_wires(area: Area, counts: Counter[str]) -> list[Wire]:
    wires = area.wires()
    missing = area.missing({port.node for wire in wires for port in wire.ports})
    if len(missing) > _MOST_MISSING * len(area.routers):
        raise cut_short(
            f"it lists {min(missing)}{' and more' * (len(missing) > 1)} without an entry"
        )
    counts["left out {} router(s) without an entry; is the file cut short?"] += len(missing)
    listed = sum(len(each) for r in area.routers.values() for each in r.neighbours.values())
    mutual = sum(wire.segment is None for wire in wires)
    counts["dropped {} link(s) that only one end lists"] += listed - 2 * mutual
    return wires
