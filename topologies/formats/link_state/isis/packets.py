"""The link-state packets (LSPs) of one level of IS-IS, as each system prints them."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from topologies.limits import check_size

SYSTEM_ID = r"[\da-f]{4}\.[\da-f]{4}\.[\da-f]{4}"
ITSELF = "00"  # Any other number after a router's name stands for a network that it speaks for.

_PACKET = re.compile(r"(\S+)\.([\da-f]{2})-([\da-f]{2}) ?\*? (.*)", re.I)
_HEADERS = (
    # FRR and Cisco's systems end with the bits for attached, partition and overload.
    r"(\d+ )?(?P<hex>0x\w+) 0x\w+ (\* ?)?(?P<life>\d*).* (?P<attached>\d)/\d/(?P<overload>\d)\S*",
    r"(?P<number>\d+) \d+ (?P<life>\d+) .*<(?P<flags>.*)>.*",  # Arista
    r"sequence: (?P<hex>0x\w+), checksum: \w+, lifetime: (?P<life>\d+) secs",  # Junos
)
_TO = r"(?P<to>\S+)\.(?P<number>[\da-f]{2})"
_LINKS = (
    rf"(?P<kind>\w+) reachability: {_TO} \(metric: (?P<cost>\d+)\).*",  # FRR
    rf"metric: (?P<cost>\d+) (?P<kind>(mt \(.*\) )?is(-extended| \(.*\))?) {_TO}",  # IOS and XR
    rf"(?P<kind>[\w (),-]*\bis\b[\w (),-]*): {_TO} metric ?: (?P<cost>\d+)",  # the others
)
_PREFIX = re.compile(r"(?<!\S)[\da-f.:]+/\d+|0\.0\.0\.0 0\.0\.0\.0")
_METRIC = re.compile(r"metric ?:? (\d+)")


class Neighbour(NamedTuple):
    name: str  # It is a system id or a host name, in lower case.
    number: str
    cost: int


@dataclass
class System:
    """All packets of one router. Its links are by packet, and by the kind of their metric."""

    printed: str  # A long host name is cut short here.
    name: str
    sequence: int
    links: dict[str, dict[str, list[Neighbour]]] = field(default_factory=dict)
    prefixes: dict[str, int] = field(default_factory=dict)
    is_attached: bool = False  # It leads from level 1 to other areas.
    is_overloaded: bool = False

    def listed(self, packet: str, *, further: bool = False) -> list[Neighbour]:
        """List the links of the standard topology, or with `further` those of the others."""
        kinds = self.links[packet]
        if further and packet == ITSELF:
            return kinds["further"]
        return kinds["wide"] or kinds["narrow"] or (kinds["further"] if further else [])

    def note_flags(self, words: str) -> None:
        self.is_attached |= "att" in words
        self.is_overloaded |= "overload" in words


def read_systems(level: str) -> list[System]:
    systems: list[System] = []
    links: dict[str, list[Neighbour]] = defaultdict(list)
    is_own = False  # The packet is a router's first, which alone has its flags.
    for line in map(str.strip, level.split("\n")):
        folded = line.lower()
        packet = _PACKET.fullmatch(line)
        if packet and (header := _matching(_HEADERS, packet[4].lower())):
            name, number, fragment, _ = packet.groups()
            is_own = number == fragment == ITSELF
            if is_own or not systems or not systems[-1].name.startswith(name):
                systems.append(_begun(name, header if is_own else {}))
                check_size(nodes=len(systems))
            links = defaultdict(list)
            if int(header["life"] or 0):  # A purged packet has none left.
                links = systems[-1].links.setdefault(number.lower(), links)
        elif not systems:
            continue
        elif link := _matching(_LINKS, folded):
            neighbour = Neighbour(link["to"], link["number"], int(link["cost"][:18]))
            links[_kind_of(link["kind"])].append(neighbour)
        elif host := re.match(r"hostname ?: (\S+)", line, re.I):
            is_shortened = host[1].startswith(systems[-1].name)
            systems[-1].name = host[1] if is_shortened else systems[-1].name
        elif is_own and (flags := re.search(r"attributes: \w+ <(.*)>", folded)):
            systems[-1].note_flags(flags[1])
        elif (prefix := _PREFIX.search(folded)) and (metric := _METRIC.search(folded)):
            systems[-1].prefixes[prefix[0].replace(" 0.0.0.0", "/0")] = int(metric[1][:18])
    return systems


def _matching(patterns: tuple[str, ...], line: str) -> dict[str, str] | None:
    matches = (re.fullmatch(pattern, line[:300]) for pattern in patterns)
    return next((match.groupdict("") for match in matches if match), None)


def _begun(name: str, header: dict[str, str]) -> System:
    system = System(name, name, int(header.get("hex") or "0", 16) or int(header.get("number", 0)))
    system.is_attached = header.get("attached") == "1"
    system.is_overloaded = header.get("overload") == "1"
    system.note_flags(header.get("flags", ""))
    return system


def _kind_of(words: str) -> str:
    """A link may be listed for a wide and a narrow metric, and again for a further topology."""
    if re.search(r"\bmt|ipv6|multicast", words):
        return "further"
    return "narrow" if words == "is" or "narrow" in words else "wide"
