"""OSPF's advertisements as text with a label on each line, as FRR, Cisco and Arista print them."""

import re
from collections.abc import Iterator

from topologies.formats.link_state.ospf import advertisement as lsa
from topologies.formats.link_state.ospf.advertisement import (
    AdvertisedLink,
    Advertisement,
    Printer,
    value,
)
from topologies.routing_marks import DefaultRoute

_START = re.compile(
    r"(?:link states|scoped link state database) \(area (?P<area>\S+?)[ )]"
    r"|router with id ?\((?P<router>[\d.]+)\)(?P<process>.{0,200})"
    r"|^ ?(?P<age>(?:ls )?age:)"
    r"|^ ?ospf3? database",  # Junos begins so, and its answer may be in the same file.
    re.M,
)
_LINK = re.compile(r"link connected to:|^ ?type:(?= \S+ metric:)", re.M)
_DEFAULT = re.compile(r"(network mask: ?(/0|0\.0\.0\.0)|prefix( address)?: ?::(/0)?) ?$", re.M)


def advertisements(text: str) -> Iterator[Advertisement]:
    area = ""
    printer = Printer()
    starts = list(_START.finditer(text))
    ends = [*(each.start() for each in starts[1:]), len(text)]
    for start, end in zip(starts, ends, strict=False):
        if start["area"]:
            area = start["area"]
        elif start["router"]:
            process = re.sub(r"(process|instance) id|[()]", "", start["process"])
            printer = Printer(start["router"], " ".join(process.split()))
        elif start["age"]:
            yield _advertisement(area, printer, text[start.end() : end])


def _advertisement(area: str, printer: Printer, text: str) -> Advertisement:
    head, *links = _LINK.split(text)
    name = value("link state id:", head)
    is_version_3 = "ls type:" not in head or name.isdecimal()
    age = re.match(r" ?(\d*)", head)
    router = value("advertising router:", head)
    options = re.search(r"options:.*", head)
    kind = lsa.kind_of(value("type:", head))
    stated = Advertisement(
        area,
        kind,
        lsa.dotted(name) if is_version_3 else name,
        router,
        int(value(r"ls seq\w* number:", head), 16),
        int((age and age[1]) or lsa.WITHDRAWN_AT) >= lsa.WITHDRAWN_AT,
        is_version_3,
        [_link(router, each) for each in links],
        re.findall(r"attached router: ?(\S+)", head),
        _default(head) if kind in ("external", "summary") else None,
        lsa.has_router_bit(options[0] if options else ""),
        printer,
    )
    has_count = kind == "router" and not is_version_3
    count = int(value("number of links:", head)) if has_count else None
    return stated.checked(int(value("length:", head)), count)


def _default(text: str) -> DefaultRoute | None:
    # The advertisement of a border router of the whole network has an empty mask too.
    if not _DEFAULT.search(text) or not re.search(
        r"link state id: ?(0\.0\.0\.0|\d+\b(?!\.))|prefix", text
    ):
        return None
    is_type_2 = bool(re.search(r"metric type: ?e?2|bits: ?e", text))
    return lsa.default_route(int(value("metric:", text)), is_type_2=is_type_2)


def _link(router: str, text: str) -> AdvertisedLink:
    kind = text.partition("\n")[0]
    if "(link id)" in text:
        target, own = (
            value(rf"\(link {key}\)(?:[^:\n]{{0,99}}:)?", text) for key in ("id", "data")
        )
        return AdvertisedLink(kind, target, int(value("tos 0 metrics?:", text)), own)
    names = (
        "interface id:",
        r"neighbor (?:\(dr\) )?router id:",
        r"neighbor (?:\(dr\) )?interface id:",
    )
    ids = [value(name, text) for name in names]
    return AdvertisedLink.of_version_3(kind, int(value("metric:", text)), router, ids)
