"""The addresses of router number N. No name from a map ever reaches the kernel or a daemon."""

import hashlib
import ipaddress
from functools import cache

from agents.babel.wire.message import LINK_LOCAL, Prefix, parse_prefix
from analysis.network.destinations import DEFAULT, Destinations

NETWORK = bytes.fromhex("fd6c6d0000000000")
_ID_HEAD = bytes.fromhex("020000000a00")
_DEFAULT_ROUTE = bytes(17)
# Its prefixes are higher than any address, since a router's lowest stands for it in its load.
FURTHER = "fd6c:6e00::/32"
INTERNET = ipaddress.IPv6Address("2001:db8::1").packed  # every gateway answers for it


def router_id(router: int) -> bytes:
    return _ID_HEAD + (router + 1).to_bytes(2)


def address(router: int, numbering: str = "compact") -> bytes:
    """Return the address that a router announces.

    A compact one ends in the router-id and differs from the next in one octet, which gives Babel
    its shortest updates. A scattered one takes as much room in them as one made from a MAC address.
    """
    if numbering == "compact":
        return NETWORK + router_id(router)
    return NETWORK + hashlib.sha256(router_id(router)).digest()[:6] + router_id(router)[6:]


def prefix(destination: int, numbering: str = "compact") -> Prefix:
    return _DEFAULT_ROUTE if destination == DEFAULT else address(destination, numbering) + b"\x80"


def prefix_of(destinations: Destinations, destination: int, numbering: str) -> Prefix:
    """Return the prefix of any destination, also of a further one."""
    owner = int(destinations.owners[destination])
    if owner == destination:
        return prefix(destination, numbering)
    return further_prefixes(owner, destination - destinations.first_prefix[owner] + 1)[-1]


def further_prefixes(router: int, count: int) -> list[Prefix]:
    head = further_block(router)[:6]
    return [head + number.to_bytes(2) + bytes(8) + bytes([64]) for number in range(count)]


def further_block(router: int) -> Prefix:
    """Return the prefix that holds all of a router's further ones."""
    return parse_prefix(FURTHER)[:4] + (router + 1).to_bytes(2) + bytes(10) + bytes([48])


def host_in(prefix: Prefix) -> bytes:
    return prefix[:15] + b"\x01"


@cache
def link_local(router: int) -> bytes:
    """Return a router's address on all of its links, so that a gateway names the next router."""
    return LINK_LOCAL + (router + 1).to_bytes(8)


@cache
def mac(router: int) -> bytes:
    return router_id(router)[:4] + router_id(router)[6:]


def group_mac(group: bytes) -> bytes:
    return b"\x33\x33" + group[-4:]


def router_of(identifier: bytes) -> int:
    """Find the router's number in its router-id, its address or its link-local address."""
    return (identifier[-2] << 8 | identifier[-1]) - 1


def text(packed: bytes) -> str:
    return str(ipaddress.IPv6Address(packed))
