"""OSPF's advertisements as Junos prints them, each under a row of its table."""

import re
from collections.abc import Iterator

from topologies.formats.link_state.ospf import advertisement as lsa
from topologies.formats.link_state.ospf.advertisement import AdvertisedLink, Advertisement, value
from topologies.routing_marks import DefaultRoute

_START = re.compile(
    r"^ ?ospf3? (?:link state )?database, area (?P<area>\S+)"
    r"|^ ?(?P<kind>[a-z]+) ?\*?(?P<id>[\d.]+) (?P<router>[\d.]+) (?P<sequence>0x\w+) (?P<age>\d+)"
    r"(?P<options> 0x\w+)? 0x\w+ (?P<octets>\d+) ?$",  # OSPFv3 has no column of options.
    re.M,
)
_LINK = re.compile(r"id ([\d.]+), data ([\d.]+), type (\w+).*\s+.*metric:? (\d+)")
_LINK_3 = re.compile(
    r"type (\w+) \(\d\), metric (\d+)\s+loc-if-id (\d+), nbr-if-id (\d+), nbr-rtr-id ([\d.]+)"
)
_ROUTER_BIT = 0x10


def advertisements(text: str) -> Iterator[Advertisement]:
    area = ""
    starts = list(_START.finditer(text))
    ends = [*(each.start() for each in starts[1:]), len(text)]
    for start, end in zip(starts, ends, strict=False):
        if start["area"]:
            area = start["area"]
        else:
            yield _advertisement(area, start, text[start.end() : end])


def _advertisement(area: str, row: re.Match[str], text: str) -> Advertisement:
    kind = lsa.kind_of(row["kind"])
    is_version_3 = not row["options"]
    links = [AdvertisedLink(k, to, int(cost), own) for to, own, k, cost in _LINK.findall(text)]
    links += [
        AdvertisedLink.of_version_3(words, int(cost), row["router"], [own, neighbour, theirs])
        for words, cost, own, theirs, neighbour in _LINK_3.findall(text)
    ]
    is_router = kind == "router"
    stated = Advertisement(
        area,
        kind,
        row["id"],
        row["router"],
        int(row["sequence"], 16),
        int(row["age"]) >= lsa.WITHDRAWN_AT,
        is_version_3,
        links,
        re.findall(r"attached router ([\d.]+)", text),
        _default(row, text) if kind in ("external", "summary") else None,
        not (is_router and is_version_3) or bool(int(value("options", text), 16) & _ROUTER_BIT),
    )
    count = int(value("link count", text)) if is_router and not is_version_3 else None
    return stated.checked(int(row["octets"]), count)


def _default(row: re.Match[str], text: str) -> DefaultRoute | None:
    if "prefix ::/0" not in text and (row["id"] != "0.0.0.0" or "mask 0.0.0.0" not in text):
        return None
    is_type_2 = bool(re.search(r"type:? 2", text))
    return lsa.default_route(int(value("metric:?", text)), is_type_2=is_type_2)
