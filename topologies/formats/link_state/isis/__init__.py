"""The database of IS-IS, as FRR, Cisco's systems, Arista and Junos print it level by level."""

import re
from collections import Counter, defaultdict

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.link_state.area import AdvertisingRouter, Area, cut_short
from topologies.formats.link_state.database import DEFAULT_ROUTES, Database
from topologies.formats.link_state.isis.packets import ITSELF, SYSTEM_ID, System, read_systems
from topologies.limits import check_count
from topologies.routing_marks import LEVEL_1, LEVEL_2, DefaultRoute
from topologies.terminal import without_colours

SIGNATURE = re.compile(
    r"^[ \t]*IS-IS (?:\S+ )?\(?Level[- ]([12])\)? link[- ]state database", re.I | re.M
)

_HOST_NAME = re.compile(rf"(?:[12*] )+({SYSTEM_ID}) (\S+)", re.I)  # in `show isis hostname`

_Level = dict[str, System]  # Each is under the name by which its neighbours list it.


def read(text: str) -> Draft:
    check_count(text.count("\n"), "lines")
    levels = _levels(re.sub(r"[ \t]+", " ", without_colours(text)))
    systems = {key: system for level in levels.values() for key, system in level.items()}
    uses = Counter(system.name for system in systems.values())
    names = {key: each.name if uses[each.name] == 1 else key for key, each in systems.items()}
    names = {each.name.lower(): names[key] for key, each in systems.items()} | names
    standard, further = (_count_links(levels, further=each) for each in (False, True))
    if not standard + further:
        raise InputError("it lists no links; give `show isis database detail`")
    database = Database(are_levels=True)
    if standard and (count := (further - standard).total() // 2):
        database.notes.append(f"left out {count} link(s) that only the topology of IPv6 has")
    for number, level in sorted(levels.items()):
        database.areas[number] = _area(level, names, further=not standard)
        for key, system in level.items():
            _add_marks(database, names[key], system)
    if not levels.get(LEVEL_2):
        attached = (names[key] for key, each in levels[LEVEL_1].items() if each.is_attached)
        database.borders = dict.fromkeys(attached, DefaultRoute())
        database.has_summaries = bool(database.borders)
    return database.draft()


def _levels(text: str) -> dict[str, _Level]:
    """Read all answers in the file. Where several describe a router, the newest counts."""
    lines = map(str.strip, text.split("\n"))
    known = {match[1].lower(): match[2] for match in map(_HOST_NAME.fullmatch, lines) if match}
    levels: dict[str, _Level] = defaultdict(dict)
    _, *parts = SIGNATURE.split(text)
    for number, part in zip(parts[::2], parts[1::2], strict=True):
        systems = [system for system in read_systems(part) if ITSELF in system.links]
        is_from_frr = "pdulen" in part.lower()
        if (is_from_frr or not part.partition("\n")[2]) and not re.search(
            r"(?im)^ ?\d+ lsps", part
        ):
            raise cut_short("a level does not end with its count of LSPs")
        for key, system in (
            _identified(systems, known) if is_from_frr else _named(systems)
        ).items():
            if system.sequence >= levels[number].get(key, system).sequence:
                levels[number][key] = system
    return levels


def _named(systems: list[System]) -> _Level:
    named = {system.printed.lower(): system for system in systems}
    if len(named) < len(systems):
        name, _ = Counter(system.printed for system in systems).most_common(1)[0]
        raise InputError(
            f"it calls several routers {name!r}; have it print system ids, or longer names"
        )
    return named


def _identified(systems: list[System], known: dict[str, str]) -> _Level:
    """Find each router's system id. FRR's packets bear its name, and its neighbours list the id."""
    uses = Counter(known.values())
    ids = {name: key for key, name in known.items() if uses[name] == 1}
    ids |= {s.name: s.name.lower() for s in systems if re.fullmatch(SYSTEM_ID, s.name, re.I)}
    found = {ids[system.name]: system for system in systems if system.name in ids}
    others = [s for s in systems if s.name not in ids and any(s.links[ITSELF].values())]
    kinds = (kind for system in systems for each in system.links.values() for kind in each.values())
    # FRR prints the packets in the order of their ids. That settles it, if all are listed.
    unnamed = sorted({link.name for kind in kinds for link in kind} - found.keys())
    if others and len(others) != len(unnamed):
        raise InputError(
            "its routers go by name and their neighbours by system id, and these cannot be "
            "matched; add the output of `show isis hostname` to the file"
        )
    return found | dict(zip(unnamed, others, strict=False))


def _count_links(levels: dict[str, _Level], *, further: bool) -> Counter[tuple[str, str]]:
    found = Counter[tuple[str, str]]()
    for level in levels.values():
        for key, system in level.items():
            found |= Counter((key, link.name) for link in system.listed(ITSELF, further=further))
    return found


def _add_marks(database: Database, name: str, system: System) -> None:
    if system.is_overloaded:
        database.no_transit.add(name)
    for prefix in system.prefixes.keys() & set(DEFAULT_ROUTES):
        database.add_default(name, DefaultRoute(metric=system.prefixes[prefix]))


def _area(systems: _Level, names: dict[str, str], *, further: bool) -> Area:
    area = Area()
    for key, system in systems.items():
        router = area.routers[names[key]] = AdvertisingRouter(prefixes=system.prefixes)
        for other, number, cost in system.listed(ITSELF, further=further):
            if number == ITSELF:
                router.neighbours[names.get(other, other)].append(cost)
            else:
                router.networks[f"{names.get(other, other)}.{number}"] = cost
        for number in system.links.keys() - {ITSELF}:
            members = system.listed(number, further=further)
            area.networks[f"{names[key]}.{number}"] = {names.get(m.name, m.name) for m in members}
    return area
