"""The vocabulary of the wire: constants, prefixes and decoded TLVs (RFC 8966 section 4)."""

import functools
import ipaddress
import socket
from typing import NamedTuple

PORT = 6696
GROUP = ipaddress.IPv6Address("ff02::1:6").packed
LINK_LOCAL = bytes.fromhex("fe80000000000000")
MAGIC = b"\x2a\x02"
INFINITY = 0xFFFF
# The least metric of a route over an avoided link. To plain Babel that is just a very long route.
LAST_RESORT = 0xC000
INVALID_ROUTER_IDS = (bytes(8), b"\xff" * 8)

PAD1, PADN, ACK_REQUEST, ACK, HELLO, IHU, ROUTER_ID, NEXT_HOP, UPDATE = range(9)
ROUTE_REQUEST, SEQNO_REQUEST = 9, 10
EXPERIMENTAL = range(224, 255)

AE_WILDCARD, AE_IPV4, AE_IPV6, AE_LINK_LOCAL, AE_V4_VIA_V6 = range(5)  # the last is RFC 9229's
SETS_PREFIX, SETS_ROUTER_ID = 0x80, 0x40
UNICAST_HELLO = 0x8000
UNHEARD = 112  # an experimental sub-TLV of the IHU

# A packed address followed by one octet of prefix length: compact, hashable and quick to build.
Prefix = bytes


@functools.lru_cache(4096)
def interned(octets: bytes) -> bytes:
    """Return the one shared copy of a prefix or router-id, to save memory in the tables."""
    return octets


def parse_prefix(text: str) -> Prefix:
    network = ipaddress.ip_network(text)
    return network.network_address.packed + bytes([network.prefixlen])


def format_prefix(prefix: Prefix) -> str:
    family = socket.AF_INET if len(prefix) == 5 else socket.AF_INET6
    return f"{socket.inet_ntop(family, prefix[:-1])}/{prefix[-1]}"


def is_newer(seqno: int, other: int) -> bool:
    """Compare modulo 2**16 (section 3.2.1)."""
    return 0 < (seqno - other) & 0xFFFF < 0x8000


class AckRequest(NamedTuple):
    opaque: bytes


class Ack(NamedTuple):
    opaque: int


class Hello(NamedTuple):
    unicast: bool
    seqno: int
    interval: float  # 0 for an unscheduled hello


class Ihu(NamedTuple):
    rxcost: int
    interval: float
    address: bytes | None  # None addresses whoever hears it
    unheard: bool = False  # the sender's probes go unanswered, so the link is best avoided


class Update(NamedTuple):
    prefix: Prefix | None  # None retracts everything
    router_id: bytes
    seqno: int
    metric: int
    interval: float
    next_hop: bytes


class RouteRequest(NamedTuple):
    prefix: Prefix | None  # None asks for the whole table


class SeqnoRequest(NamedTuple):
    prefix: Prefix
    router_id: bytes
    seqno: int
    hop_count: int


class Experimental(NamedTuple):
    type: int
    body: bytes


Message = AckRequest | Ack | Hello | Ihu | Update | RouteRequest | SeqnoRequest | Experimental
