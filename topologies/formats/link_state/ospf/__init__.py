"""The databases of OSPF versions 2 and 3, as FRR, Cisco's systems, Arista and Junos print them.

Every form comes down to a list of link-state advertisements (LSAs).
"""

import re
from collections import defaultdict

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.link_state.area import AdvertisingRouter, cut_short
from topologies.formats.link_state.database import Database
from topologies.formats.link_state.ospf import frr_json, junos, labelled
from topologies.formats.link_state.ospf.advertisement import Advertisement
from topologies.limits import check_count, check_size
from topologies.routing_marks import area_id
from topologies.terminal import without_colours

SIGNATURE = re.compile(
    r'^[ \t]*(LS age: *(\d|MAXAGE)|Age: *\d+ +Type: |bits 0x\w+, )|"(lsaType|lsSequenceNumber)" *:',
    re.I | re.M,
)


def read(text: str) -> Draft:
    text = re.sub(r"[ \t]+", " ", without_colours(text).lower())
    check_count(text.count("\n"), "lines")
    try:
        if '"advertisingrouter"' in text:
            found = frr_json.advertisements(text)
        else:
            found = [*labelled.advertisements(text), *junos.advertisements(text)]
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError):
        raise cut_short("an advertisement is incomplete or damaged") from None
    database = Database()
    found = _of_one_version(found, database.notes)
    database.is_for_ipv6 = any(each.kind == "router" and each.is_version_3 for each in found)
    for each in _newest(found, database.notes):
        if not each.is_withdrawn:
            _add(database, each)
    if not any(area.routers for area in database.areas.values()):
        raise InputError("it describes no router; add `show ip ospf database router`")
    spoken_for = {link.own for each in found for link in each.links}
    for area in database.areas.values():
        for network, ports in area.members().items():
            if ports[1:] and network not in spoken_for and network not in area.networks:
                raise cut_short(f"the designated router of the network {network} has no entry")
    return database.draft()


def _of_one_version(found: list[Advertisement], notes: list[str]) -> list[Advertisement]:
    """Both versions mostly run over the same cables, which would then count twice."""
    if len({each.is_version_3 for each in found if each.kind == "router"}) < 2:
        return found
    notes.append("it holds both OSPFv2 and OSPFv3, and the latter was left out")
    return [each for each in found if not each.is_version_3]


def _newest(found: list[Advertisement], notes: list[str]) -> list[Advertisement]:
    """Keep one copy of each advertisement, of those that several routers have printed.

    The name of a process means nothing outside its router. So processes are told apart only where
    one router has printed several, and another router's answer belongs to the one that it is in.
    """
    processes: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for each in found:
        if each.kind == "router":
            processes[each.printer.router][each.printer.process].add(each.router)
    several = max(processes.values(), key=len, default={})
    if len(several) > 1:
        notes.append(
            f"joined the OSPF processes {', '.join(several)}, as if each passed on all routes of "
            "the others at their cost"
        )

    def process_of(stated: Advertisement) -> str:
        router, process = stated.printer
        members = processes[router].get(process, set())
        return max(several, key=lambda name: (len(several[name] & members), name == process))

    newest: dict[tuple[str, ...], Advertisement] = {}
    for each in sorted(found, key=lambda each: each.sequence ^ 1 << 31):  # It has a sign.
        process = process_of(each) if len(several) > 1 else ""
        area = "" if each.kind == "external" else each.area and area_id(each.area)
        newest[process, area, each.kind, each.id, each.router] = each
    kept = set(map(id, newest.values()))
    return [each for each in found if id(each) in kept]


def _add(database: Database, stated: Advertisement) -> None:
    if stated.kind == "router":
        _add_router(database, stated)
    elif stated.kind == "network":
        name = f"{stated.router} {stated.id}" if stated.is_version_3 else stated.id
        database.areas[area_id(stated.area or 0)].networks[name] = set(stated.members)
    elif stated.default and stated.kind:
        database.add_default(stated.router, stated.default, is_summary=stated.kind == "summary")
    database.has_summaries |= stated.kind == "summary"


def _add_router(database: Database, stated: Advertisement) -> None:
    routers = database.areas[area_id(stated.area or 0)].routers
    name = stated.router if stated.is_version_3 else stated.id
    router = routers.setdefault(name, AdvertisingRouter())
    check_size(nodes=len(routers))
    if not stated.forwards:
        database.no_transit.add(name)
    for link in stated.links:
        if "transit" in link.kind:
            router.networks[link.target] = link.cost
        elif "virtual" in link.kind:
            database.virtual_links.add(frozenset((name, link.target)))
        elif "point" in link.kind:
            router.neighbours[link.target].append(link.cost)
        elif link.own == "255.255.255.255":
            router.prefixes[f"{link.target}/32"] = link.cost
