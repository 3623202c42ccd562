"""One link-state advertisement of OSPF, as far as a map needs it."""

import re
from ipaddress import IPv4Address
from typing import NamedTuple

from topologies.formats.link_state.area import cut_short
from topologies.routing_marks import DefaultRoute

WITHDRAWN_AT = 3600  # This is an age in seconds.
_UNREACHABLE = 0xFFFFFF
_HEADER_BYTES = 24
_BYTES_A_MEMBER = 4
_BYTES_A_LINK = 16
_KINDS = {
    "router": "router",
    "net": "network",
    "as(?!br)|nssa|type|extern": "external",
    "summary|inter|asbr": "summary",
}


class AdvertisedLink(NamedTuple):
    kind: str  # It is in the daemon's words.
    target: str
    cost: int
    own: str  # The router's end, named as a network is that this router speaks for; or a mask.

    @classmethod
    def of_version_3(cls, kind: str, cost: int, router: str, ids: list[str]) -> "AdvertisedLink":
        """A network goes by the router that speaks for it, and that router's interface."""
        own, neighbour, theirs = map(dotted, ids)
        target = f"{neighbour} {theirs}" if "transit" in kind else neighbour
        return cls(kind, target, cost, f"{router} {own}")


class Printer(NamedTuple):
    """The router and the process whose database it is, if the file says."""

    router: str = ""
    process: str = ""


class Advertisement(NamedTuple):
    area: str
    kind: str  # It is router, network, external or summary, or empty for any other.
    id: str
    router: str
    sequence: int
    is_withdrawn: bool
    is_version_3: bool
    links: list[AdvertisedLink]
    members: list[str]
    default: DefaultRoute | None
    forwards: bool = True
    printer: Printer = Printer()

    def checked(self, octets: int, links: int | None) -> "Advertisement":
        """Refuse it unless it has as many links as it says, or as its length has room for."""
        count = None
        if self.kind == "router":
            count = (octets - _HEADER_BYTES) // _BYTES_A_LINK if self.is_version_3 else links or 0
        elif self.kind == "network":
            count = (octets - _HEADER_BYTES) // _BYTES_A_MEMBER
        if count not in (None, len(self.links) + len(self.members)):
            raise cut_short(f"the advertisement of {self.router} lacks some of its {count} links")
        return self


def kind_of(words: str) -> str:
    return next((kind for start, kind in _KINDS.items() if re.match(start, words)), "")


def dotted(name: object) -> str:
    """Write an id as an address. Some systems print those of OSPFv3 as plain numbers."""
    text = str(name)
    return str(IPv4Address(int(text) if text.isdecimal() else text))


def default_route(metric: int, *, is_type_2: bool) -> DefaultRoute | None:
    return DefaultRoute(1 + is_type_2, metric) if metric < _UNREACHABLE else None


def has_router_bit(options: str) -> bool:
    """Say whether the options, in words, let it forward. Only OSPFv3 has that bit."""
    return "v6" not in options or bool(re.search(r"\br\b", options))


def value(name: str, text: str) -> str:
    """Return the word that follows a name."""
    if not (match := re.search(rf"{name} ?([^\s,]+)", text)):
        raise ValueError("a line is missing")
    return match[1]
