"""FRR's `show isis database detail`, which lists link-state packets (LSPs) for each level."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.link_state.database import AdvertisingRouter, Area, Database, cut_short
from topologies.limits import check_count, check_size
from topologies.terminal import without_colours

SIGNATURE = re.compile(r"^[ \t]*IS-IS Level-\d link-state database:", re.I | re.M)

_SYSTEM_ID = r"[\da-f]{4}\.[\da-f]{4}\.[\da-f]{4}"
_PACKET = re.compile(r"(\S+)\.([\da-f]{2})-([\da-f]{2}) (?:\* )?\d+ \S+ \S+ (\S+) \d/\d/(\d)", re.I)
_LINK = re.compile(rf"(\w+) reachability: ({_SYSTEM_ID})\.(\w\w) \(metric: (\d+)\)(.*)")
_DEFAULT = re.compile(r"[\w ]+ reachability: (0\.0\.0\.0|::)/0 .*")
_HOST_NAME = re.compile(rf"(?:[12*] )+({_SYSTEM_ID}) (\S+)", re.I)  # in `show isis hostname`
_ITSELF = "00"  # Any other number after a router's name stands for a network that it speaks for.


@dataclass
class _System:
    """All packets of one router. Its links are by packet, and by the kind of their metric."""

    name: str
    links: dict[str, dict[str, list[tuple[str, str, int]]]] = field(default_factory=dict)
    is_gateway: bool = False
    is_overloaded: bool = False

    def listed(self, packet: str) -> list[tuple[str, str, int]]:
        """A link may be listed once for each kind of metric, and for each address family."""
        kinds = self.links[packet]
        return kinds.get("extended") or next(iter(kinds.values()), [])


def read(text: str) -> Draft:
    check_count(text.count("\n"), "lines")
    text = re.sub(r"[ \t]+", " ", without_colours(text))
    lines = map(str.strip, text.split("\n"))
    known = {match[1].lower(): match[2] for match in map(_HOST_NAME.fullmatch, lines) if match}
    levels = [_identified(_systems(part), known) for part in SIGNATURE.split(text)[1:]]
    systems = {key: system for level in levels for key, system in level.items()}
    uses = Counter(system.name for system in systems.values())
    names = {key: each.name if uses[each.name] == 1 else key for key, each in systems.items()}
    database = Database(are_levels=True)
    for number, level in enumerate(levels):
        database.areas[str(number)] = _area(level, names)
        database.gateways |= {names[key] for key, each in level.items() if each.is_gateway}
    if count := sum(system.is_overloaded for system in systems.values()):
        database.notes.append(f"{count} router(s) ask to carry no transit traffic, and do here")
    return database.draft()


def _systems(level: str) -> list[_System]:
    systems: list[_System] = []
    links: dict[str, list[tuple[str, str, int]]] = defaultdict(list)
    for line in map(str.strip, level.split("\n")):
        folded = line.lower()
        if packet := _PACKET.fullmatch(line):
            name, number, fragment, lifetime, overload = packet.groups()
            if (
                not systems
                or number == fragment == _ITSELF
                or not systems[-1].name.startswith(name)
            ):
                systems.append(_System(name, is_overloaded=overload == "1"))
                check_size(nodes=len(systems))
            links = defaultdict(list)
            if lifetime.isdecimal() and int(lifetime):  # A purged packet has none left.
                links = systems[-1].links.setdefault(number.lower(), links)
        elif re.fullmatch(r"\d+ lsps", folded):
            if not any(kinds for system in systems for kinds in system.links.values()):
                raise InputError("it lists no links; give `show isis database detail`")
            return systems
        elif link := _LINK.fullmatch(folded):
            links[link[1] + link[5]].append((link[2], link[3], int(link[4][:18])))
        elif systems and folded.startswith("hostname: "):
            is_shortened = line[10:].startswith(systems[-1].name)
            systems[-1].name = line[10:] if is_shortened else systems[-1].name
        elif systems and _DEFAULT.fullmatch(folded):
            systems[-1].is_gateway = True
    raise cut_short("a level does not end with its count of LSPs")


def _identified(systems: list[_System], known: dict[str, str]) -> dict[str, _System]:
    """Find each router's system id. Its packets bear its name, and its neighbours list the id."""
    uses = Counter(known.values())
    ids = {name: key for key, name in known.items() if uses[name] == 1}
    ids |= {s.name: s.name.lower() for s in systems if re.fullmatch(_SYSTEM_ID, s.name, re.I)}
    systems = [system for system in systems if _ITSELF in system.links]
    found = {ids[system.name]: system for system in systems if system.name in ids}
    others = [system for system in systems if system.name not in ids and system.listed(_ITSELF)]
    listed = {link[0] for each in systems for packet in each.links for link in each.listed(packet)}
    # FRR prints the packets in the order of their ids. That settles it, if all are listed.
    unnamed = sorted(listed - found.keys())
    if others and len(others) != len(unnamed):
        raise InputError(
            "its routers go by name and their neighbours by system id, and these cannot be "
            "matched; add the output of `show isis hostname` to the file"
        )
    return found | dict(zip(unnamed, others, strict=False))


def _area(systems: dict[str, _System], names: dict[str, str]) -> Area:
    area = Area()
    for key, system in systems.items():
        router = area.routers[names[key]] = AdvertisingRouter()
        for other, number, cost in system.listed(_ITSELF):
            if number == _ITSELF:
                router.neighbours[names.get(other, other)].append(cost)
            else:
                router.networks[f"{names.get(other, other)}.{number}"] = cost
        for number in system.links.keys() - {_ITSELF}:
            members = {names.get(other, other) for other, _, _ in system.listed(number)}
            area.networks[f"{names[key]}.{number}"] = members
    return area
