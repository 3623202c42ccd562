"""The two address families. A run has one, and all that needs an address asks it."""

import hashlib
import socket
from abc import ABC, abstractmethod
from dataclasses import dataclass
from ipaddress import IPv4Address, ip_address, summarize_address_range
from typing import ClassVar, Literal

from agents.babel.wire.message import Prefix, format_prefix, parse_prefix
from analysis.network import addressing
from analysis.network.destinations import DEFAULT, Destinations

FamilyName = Literal["ipv6", "ipv4"]


class Family(ABC):
    """Further prefixes lie above all addresses, as a router's lowest stands for it in its load.

    Attributes:
        octets: The size of an address.
        header: The size of a packet's header, without options.
        protocol_at: The place in that header of the protocol that it carries.
        internet: Every gateway answers for this address.
        groups: The multicast groups of OSPF and RIP.
        link_length: The length of a link's prefix. The bits beyond it name a router.
    """

    name: ClassVar[FamilyName]
    title: ClassVar[str]
    socket_family: ClassVar[socket.AddressFamily]
    ether_type: ClassVar[bytes]
    octets: ClassVar[int]
    header: ClassVar[int]
    protocol_at: ClassVar[int]
    internet: ClassVar[bytes]
    groups: ClassVar[tuple[bytes, ...]]
    link_length: ClassVar[int]

    @abstractmethod
    def address(self, router: int) -> bytes:
        """Return the address that a router announces."""

    @abstractmethod
    def on_link(self, router: int, network: int) -> bytes:
        """Return a router's address on the link, or the shared medium, of this number."""

    @abstractmethod
    def further_prefixes(self, destinations: Destinations, router: int) -> list[Prefix]:
        """List what a router announces beside its address."""

    @abstractmethod
    def further_blocks(self, destinations: Destinations, router: int) -> list[Prefix]:
        """List a few prefixes that hold all of those, and none of another router."""

    @property
    def other(self) -> "Family":
        return IPV6 if self == IPV4 else IPV4

    @property
    def default_route(self) -> str:
        return format_prefix(self.prefix(DEFAULT))

    def prefix(self, router: int) -> Prefix:
        """Return a router's address as a prefix, or for DEFAULT the default route."""
        if router == DEFAULT:
            return bytes(self.octets + 1)
        return self.address(router) + bytes([8 * self.octets])

    def all_prefixes(self, destinations: Destinations) -> list[Prefix]:
        """List the prefix of each destination."""
        routers = range(len(destinations.prefixes))
        further = (each for r in routers for each in self.further_prefixes(destinations, r))
        return [*map(self.prefix, routers), *further, self.prefix(DEFAULT)]

    def host_in(self, prefix: Prefix) -> bytes:
        """Return the address to which the test packets for a prefix go."""
        if not prefix[-1]:
            return self.internet
        if prefix[-1] == 8 * self.octets:
            return prefix[:-1]
        return prefix[:-2] + bytes([prefix[-2] + 1])


@dataclass(frozen=True)
class _Ipv6(Family):
    """A compact address ends in the router-id and differs from the next in one octet, which gives
    Babel its shortest updates. A scattered one takes as much room as one made from a MAC address.
    """

    is_scattered: bool = False

    name = "ipv6"
    title = "IPv6"
    socket_family = socket.AF_INET6
    ether_type = b"\x86\xdd"
    octets = 16
    header = 40
    protocol_at = 6
    internet = ip_address("2001:db8::1").packed
    groups = (ip_address("ff02::5").packed, ip_address("ff02::9").packed)
    link_length = 64

    def address(self, router: int) -> bytes:
        own = addressing.router_id(router)
        tail = hashlib.sha256(own).digest()[:6] + own[6:] if self.is_scattered else own
        return bytes.fromhex("fd6c6d0000000000") + tail

    def on_link(self, router: int, network: int) -> bytes:
        return addressing.link_local(router)

    def further_prefixes(self, destinations: Destinations, router: int) -> list[Prefix]:
        head = self.further_blocks(destinations, router)[0][:6]
        numbers = range(destinations.prefixes[router])
        return [head + number.to_bytes(2) + bytes(8) + bytes([64]) for number in numbers]

    def further_blocks(self, destinations: Destinations, router: int) -> list[Prefix]:
        return [parse_prefix(f"fd6c:6e00:{router + 1:x}::/48")]


@dataclass(frozen=True)
class _Ipv4(Family):
    """A router's address is its OSPF id, and it is the same host in the network of each link."""

    name = "ipv4"
    title = "IPv4"
    socket_family = socket.AF_INET
    ether_type = b"\x08\x00"
    octets = 4
    header = 20
    protocol_at = 9
    internet = ip_address("192.0.2.1").packed
    groups = (ip_address("224.0.0.5").packed, ip_address("224.0.0.9").packed)
    link_length = 22

    def address(self, router: int) -> bytes:
        return addressing.router_id(router)[4:]

    def on_link(self, router: int, network: int) -> bytes:
        return (_FIRST_LINK + (network << 32 - self.link_length) + router + 1).packed

    def further_prefixes(self, destinations: Destinations, router: int) -> list[Prefix]:
        first = _first_further(destinations, router)
        numbers = range(destinations.prefixes[router])
        return [(first + _FURTHER_HOSTS * n).packed + bytes([_FURTHER_LENGTH]) for n in numbers]

    def further_blocks(self, destinations: Destinations, router: int) -> list[Prefix]:
        first = _first_further(destinations, router)
        last = first + _FURTHER_HOSTS * int(destinations.prefixes[router]) - 1
        return [parse_prefix(str(block)) for block in summarize_address_range(first, last)]


_FIRST_LINK = IPv4Address("10.1.0.0")
_PAST_LINKS = IPv4Address("11.0.0.0")
_FIRST_FURTHER = IPv4Address("172.16.0.0")
_FURTHER_LENGTH = 28
_FURTHER_HOSTS = 1 << 32 - _FURTHER_LENGTH
MAX_IPV4_LINKS = (int(_PAST_LINKS) - int(_FIRST_LINK)) >> 32 - _Ipv4.link_length

IPV6: Family = _Ipv6()
IPV4: Family = _Ipv4()


def family_named(name: FamilyName, addresses: str = "compact") -> Family:
    return IPV4 if name == IPV4.name else _Ipv6(is_scattered=addresses == "scattered")


def is_on_a_link(address: bytes) -> bool:
    if len(address) == IPV4.octets:
        return _FIRST_LINK <= IPv4Address(address) < _PAST_LINKS
    return ip_address(address).is_link_local


def _first_further(destinations: Destinations, router: int) -> IPv4Address:
    before = int(destinations.first_prefix[router]) - len(destinations.prefixes)
    return _FIRST_FURTHER + _FURTHER_HOSTS * before
