"""FRR's databases of OSPF versions 2 and 3, as text or as JSON.

Both forms of both versions come down to a list of link-state advertisements (LSAs).
"""

import re
from collections.abc import Iterator
from ipaddress import IPv4Address
from typing import Any, NamedTuple

from topologies.draft import Draft, node_id
from topologies.errors import InputError
from topologies.formats.json_text import parse
from topologies.formats.link_state.database import AdvertisingRouter, Database, cut_short
from topologies.limits import check_count, check_size
from topologies.terminal import without_colours

SIGNATURE = re.compile(
    r'^[ \t]*(LS age: *(\d|MAXAGE)|Age: *\d+ +Type: )|"(lsaType|lsSequenceNumber)" *:', re.I | re.M
)

_WITHDRAWN_AT = 3600  # seconds of age
_HEADER_BYTES = 24
_BYTES_A_MEMBER = 4
_BYTES_A_LINK = 16
_START = re.compile(
    r"(?:link states|scoped link state database) \(area (\S+?)[ )]|^[ \t]*(?:ls )?age:", re.M
)
_LINK = re.compile(r"link connected to:|^[ \t]*type:(?= \S+ +metric:)", re.M)
_KINDS = {"router": "router", "net": "network", "as": "external", "nssa": "external"}
_KINDS |= {"type": "external", "summary": "summary", "inter": "summary"}


class _AdvertisedLink(NamedTuple):
    kind: str  # in the daemon's words
    target: str
    cost: int
    own: str  # the router's end, named as a network is that this router speaks for


class _Advertisement(NamedTuple):
    area: str
    kind: str  # in the daemon's words
    id: str
    router: str
    age: int
    links: list[_AdvertisedLink]
    members: list[str]
    is_default: bool
    is_version_3: bool


def read(text: str) -> Draft:
    text = without_colours(text).lower()
    check_count(text.count("\n"), "lines")
    try:
        if '"advertisingrouter"' in text:
            # The answers to several commands follow each other.
            documents = re.sub(r"\}\s*\n\{", "},{", text[text.index("{") : text.rindex("}") + 1])
            found = list(_in_json(parse(f"[{documents}]"), ""))
        else:
            found = list(_in_text(text))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError):
        raise cut_short("an advertisement is incomplete or damaged") from None
    database = Database()
    # Where the answers of several routers were joined, each advertisement counts once.
    for each in {each[:4]: each for each in found}.values():
        if each.age < _WITHDRAWN_AT:
            _add(database, each)
    if not any(area.routers for area in database.areas.values()):
        raise InputError("it describes no router; add `show ip ospf database router`")
    spoken_for = {link.own for each in found for link in each.links}
    for area in database.areas.values():
        for network, ports in area.members().items():
            if ports[1:] and network not in spoken_for and network not in area.networks:
                raise cut_short(f"the designated router of the network {network} has no entry")
    return database.draft()


def _add(database: Database, stated: _Advertisement) -> None:
    kind = next((kind for start, kind in _KINDS.items() if stated.kind.startswith(start)), "")
    if kind == "router":
        routers = database.areas[stated.area].routers
        router = routers.setdefault(
            stated.router if stated.is_version_3 else stated.id, AdvertisingRouter()
        )
        check_size(nodes=len(routers))
        for link in stated.links:
            if "transit" in link.kind:
                router.networks[link.target] = link.cost
            elif "point-to-point" in link.kind:
                router.neighbours[link.target].append(link.cost)
    elif kind == "network":
        name = f"{stated.router} {stated.id}" if stated.is_version_3 else stated.id
        database.areas[stated.area].networks[name] = set(stated.members)
    elif stated.is_default and kind:
        (database.gateways if kind == "external" else database.borders).add(stated.router)
    database.has_summaries |= kind == "summary"


def _in_text(text: str) -> Iterator[_Advertisement]:
    area = ""
    starts = list(_START.finditer(text))
    for start, end in zip(
        starts, [*(each.start() for each in starts[1:]), len(text)], strict=False
    ):
        if start[1]:
            area = start[1]
        else:
            yield _from_text(area, text[start.end() : end])


def _from_text(area: str, text: str) -> _Advertisement:
    head, *links = _LINK.split(text)
    is_version_3 = "ls type:" not in head
    age = re.match(r" *(\d*)", head)
    stated = _Advertisement(
        area,
        _value("type", head),
        _value("link state id", head),
        router := _value("advertising router", head),
        int((age and age[1]) or _WITHDRAWN_AT),
        [_link_from_text(router, each) for each in links],
        re.findall(r"attached router: *(\S+)", head),
        bool(re.search(r"(network mask: */0|prefix: *::(/0)?) *$", head, re.M)),
        is_version_3,
    )
    body = int(_value("length", head)) - _HEADER_BYTES
    count = None
    if stated.kind.startswith("router"):
        count = body // _BYTES_A_LINK if is_version_3 else int(_value("number of links", head))
    elif stated.kind.startswith("network"):
        count = body // _BYTES_A_MEMBER
    if count not in (None, len(links) + len(stated.members)):
        raise cut_short(f"the advertisement of {stated.router} lacks some of its {count} links")
    return stated


def _link_from_text(router: str, text: str) -> _AdvertisedLink:
    kind = text.partition("\n")[0]
    if "metric:" not in kind:
        target, own = (_value(rf"\(link {key}\)[^:\n]{{0,99}}", text) for key in ("id", "data"))
        return _AdvertisedLink(kind, target, int(_value("tos 0 metrics?", text)), own)
    cost = int(_value("metric", kind))
    names = ("interface id", "neighbor router id", "neighbor interface id")
    return _version_3_link(kind, cost, router, [_value(name, text) for name in names])


def _version_3_link(kind: str, cost: int, router: str, ids: list[str]) -> _AdvertisedLink:
    """A network goes by the router that speaks for it, and that router's interface."""
    own, neighbour, theirs = (str(IPv4Address(each)) for each in ids)
    target = f"{neighbour} {theirs}" if "transit" in kind else neighbour
    return _AdvertisedLink(kind, target, cost, f"{router} {own}")


def _value(name: str, text: str) -> str:
    if not (match := re.search(rf"{name}: *(\S+)", text)):
        raise ValueError("a line is missing")
    return match[1]


def _in_json(part: Any, area: str) -> Iterator[_Advertisement]:
    """Find the advertisements, which FRR's releases nest in different ways."""
    if isinstance(part, list):
        for each in part:
            yield from _in_json(each, area)
    elif isinstance(part, dict) and "advertisingrouter" in part:
        yield _from_json(area, part)
    elif isinstance(part, dict):
        area = str(part.get("areaid", area))
        for key, each in part.items():
            yield from _in_json(each, area or (key if re.fullmatch(r"[\d.]+", key) else ""))


def _from_json(area: str, stated: dict[str, Any]) -> _Advertisement:
    links = [
        _AdvertisedLink(
            str(each["linktype"]),
            str(each.get("neighborrouterid") or each.get("designatedrouteraddress")),
            int(str(each["tos0metric"])),
            str(each.get("routerinterfaceaddress")),
        )
        for each in stated.get("routerlinks", {}).values()
    ]
    router = node_id(stated["advertisingrouter"])
    for each in stated.get("lsadescription", ()):
        ids = [each[key] for key in ("interfaceid", "neighborrouterid", "neighborinterfaceid")]
        links.append(_version_3_link(str(each["type"]), int(str(each["metric"])), router, ids))
    spellings = ("attachedrouter", "attachedrouters", "attchedrouters")
    return _Advertisement(
        area,
        str(stated.get("lsatype") or stated["type"]),
        node_id(stated["linkstateid"]),
        router,
        int(str(stated.get("lsaage", stated.get("age")))),
        links,
        [node_id(each) for key in spellings for each in stated.get(key, ())],
        stated.get("networkmask") == 0 or stated.get("prefix") in ("::", "::/0"),
        "lsatype" not in stated,
    )
