"""What names router number N under either family. No name from a map reaches a daemon."""

import ipaddress
from functools import cache

from agents.babel.wire.message import LINK_LOCAL

_ID_HEAD = bytes.fromhex("020000000a00")
_FIRST_PRIVATE_AS = 64_512


def router_id(router: int) -> bytes:
    return _ID_HEAD + (router + 1).to_bytes(2)


def as_number(router: int) -> int:
    """Give each router an autonomous system of its own, for BGP."""
    return _FIRST_PRIVATE_AS + router


@cache
def link_local(router: int) -> bytes:
    """Return a router's IPv6 address on all of its links, by which Babel always speaks."""
    return LINK_LOCAL + (router + 1).to_bytes(8)


@cache
def mac(router: int) -> bytes:
    return router_id(router)[:4] + router_id(router)[6:]


def group_mac(group: bytes) -> bytes:
    return b"\x01\x00\x5e" + group[1:] if len(group) == 4 else b"\x33\x33" + group[-4:]


def router_of(identifier: bytes) -> int:
    """Find the router's number in its router-id, its address or its link-local address."""
    return (identifier[-2] << 8 | identifier[-1]) - 1


def text(packed: bytes) -> str:
    return str(ipaddress.ip_address(packed))
