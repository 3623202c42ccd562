"""What a link-state database says, whichever daemon printed it, and the map that follows."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from topologies.draft import Draft, DraftPort
from topologies.errors import InputError

DEFAULT_ROUTES = ("0.0.0.0/0", "::/0")
# A router that has just died is still listed for some seconds, so a few may be missing.
_MOST_MISSING = 0.01


@dataclass
class AdvertisingRouter:
    """What one router advertises: the cost of each link to a neighbour, and to each network."""

    neighbours: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    networks: dict[str, int] = field(default_factory=dict)


@dataclass
class Area:
    routers: dict[str, AdvertisingRouter] = field(default_factory=dict)
    networks: dict[str, set[str]] = field(default_factory=dict)  # with the routers that each lists

    def members(self) -> dict[str, list[DraftPort]]:
        """List the routers on each network. Where it has no entry, their own word is enough."""
        members = defaultdict(list)
        for name, router in self.routers.items():
            for network, cost in router.networks.items():
                if name in self.networks.get(network, (name,)):
                    members[network].append(DraftPort(name, cost=cost))
        return members

    def mutual(self) -> list[list[DraftPort]]:
        """Pair up the links that both ends list, parallel ones in the order of their costs."""
        return [
            [DraftPort(name, cost=there), DraftPort(other, cost=back)]
            for name, router in self.routers.items()
            for other, costs in router.neighbours.items()
            if name < other and other in self.routers
            for there, back in zip(
                sorted(costs), sorted(self.routers[other].neighbours.get(name, ())), strict=False
            )
        ]

    def missing(self, linked: set[str]) -> set[str]:
        """Name what working routers list, and the file does not describe."""
        listed = {other for name in linked for other in self.routers[name].neighbours}
        listed.update(*(each for each in self.networks.values() if each & linked))
        lonely = {network for network, ports in self.members().items() if len(ports) == 1}
        own = {network for name in linked for network in self.routers[name].networks}
        return (listed - self.routers.keys()) | ((lonely & own) - self.networks.keys())


@dataclass
class Database:
    """A database as a reader has filled it in.

    Attributes:
        gateways: The routers that announce a default route.
        borders: Those that pass one on from another area. They count if there are no others.
        has_summaries: Some routes lead to other areas.
        are_levels: The areas are the levels of IS-IS, and one link may be in both.
    """

    areas: dict[str, Area] = field(default_factory=lambda: defaultdict(Area))
    gateways: set[str] = field(default_factory=set)
    borders: set[str] = field(default_factory=set)
    has_summaries: bool = False
    are_levels: bool = False
    notes: list[str] = field(default_factory=list)

    def draft(self) -> Draft:
        draft = Draft(notes=self.notes, lists_links_once=True)
        counts = Counter[str]()
        for area in self.areas.values():
            earlier = len(draft.links)
            _add_links(draft, area, counts)
            if self.are_levels:
                known = {frozenset(link[:2]) for link in draft.links[:earlier]}
                added = draft.links[earlier:]
                draft.links[earlier:] = [link for link in added if {*link[:2]} not in known]
        linked = {end for link in draft.links for end in link[:2]}
        if not linked:
            raise InputError(
                "no two routers in it list each other: it is cut short, or holds only one "
                "router's own advertisement and no map"
            )
        described = dict.fromkeys(name for area in self.areas.values() for name in area.routers)
        gateways = self.gateways & linked or self.borders
        for name in filter(linked.__contains__, described):
            draft.add_node(name, {"is_gateway": name in gateways})
        counts["dropped {} stale router(s), which nobody lists back"] = len(described) - len(linked)
        draft.notes += [text.format(count) for text, count in counts.items() if count]
        draft.notes += self._about_areas()
        return draft

    def _about_areas(self) -> list[str]:
        count = sum(bool(area.routers) for area in self.areas.values())
        if count > 1:
            kind = "levels" if self.are_levels else "areas"
            return [f"joined {count} {kind} into one map, in which a path may cross them freely"]
        return ["other areas are not in this router's database"] if self.has_summaries else []


def _add_links(draft: Draft, area: Area, counts: Counter[str]) -> None:
    pairs = area.mutual()
    shared = {network: ports for network, ports in area.members().items() if len(ports) > 1}
    missing = area.missing({port.node for ports in (*pairs, *shared.values()) for port in ports})
    if len(missing) > _MOST_MISSING * len(area.routers):
        raise cut_short(
            f"it lists {min(missing)}{' and more' * (len(missing) > 1)} without an entry"
        )
    counts["left out {} router(s) without an entry; is the file cut short?"] += len(missing)
    listed = sum(len(each) for r in area.routers.values() for each in r.neighbours.values())
    counts["dropped {} link(s) that only one end lists"] += listed - 2 * len(pairs)
    for ports in pairs:
        draft.add_network(ports)
    for network, ports in shared.items():
        draft.add_network(ports, segment=network)


def cut_short(sign: str) -> InputError:
    return InputError(f"the database is cut short, as {sign}; collect it again")
