"""The vocabulary of the wire: constants, prefixes and decoded TLVs (RFC 8966 section 4)."""

import ipaddress
import socket
from typing import Final, NamedTuple

from agents.babel.compiling import mypyc_attr

PORT: Final = 6696
GROUP: Final = ipaddress.IPv6Address("ff02::1:6").packed
LINK_LOCAL: Final = bytes.fromhex("fe80000000000000")
MAGIC: Final = b"\x2a\x02"
INFINITY: Final = 0xFFFF
# This stands for a retraction that has the sub-TLV DOUBTED. On the wire its metric is INFINITY.
LAST_RESORT: Final = INFINITY + 1
_NO_ROUTER_ID: Final = bytes(8)
_ANY_ROUTER_ID: Final = b"\xff" * 8

PAD1: Final = 0
PADN: Final = 1
ACK_REQUEST: Final = 2
ACK: Final = 3
HELLO: Final = 4
IHU: Final = 5
ROUTER_ID: Final = 6
NEXT_HOP: Final = 7
UPDATE: Final = 8
ROUTE_REQUEST: Final = 9
SEQNO_REQUEST: Final = 10
FIRST_EXPERIMENTAL: Final = 224
LAST_EXPERIMENTAL: Final = 254

AE_WILDCARD: Final = 0
AE_IPV4: Final = 1
AE_IPV6: Final = 2
AE_LINK_LOCAL: Final = 3
AE_V4_VIA_V6: Final = 4  # It is from RFC 9229.
SETS_PREFIX: Final = 0x80
SETS_ROUTER_ID: Final = 0x40
UNICAST_HELLO: Final = 0x8000
TIMESTAMP: Final = 3  # It is a sub-TLV from RFC 9616.
# A sub-TLV beside an infinite metric or cost: the link may only have stalled, so go on using it
# until there is another way. Other experiments share its type, so its value tells it from theirs.
DOUBTED: Final = (113, b"lm")

# A packed address followed by one octet of prefix length: compact, hashable and quick to build.
Prefix = bytes


def is_router_id(octets: bytes) -> bool:
    return len(octets) == 8 and octets != _NO_ROUTER_ID and octets != _ANY_ROUTER_ID


def parse_prefix(text: str) -> Prefix:
    network = ipaddress.ip_network(text)
    return network.network_address.packed + bytes([network.prefixlen])


def format_address(address: bytes) -> str:
    return socket.inet_ntop(socket.AF_INET if len(address) == 4 else socket.AF_INET6, address)


def format_prefix(prefix: Prefix) -> str:
    return f"{format_address(prefix[:-1])}/{prefix[-1]}"


def is_newer(seqno: int, other: int) -> bool:
    """Compare modulo 2**16 (section 3.2.1)."""
    return 0 < (seqno - other) & 0xFFFF < 0x8000


@mypyc_attr(acyclic=True)
class _Frequent:
    """A message that compares as a named tuple does, but is much quicker to make when compiled."""

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.__getstate__() == self.__getstate__()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.__getstate__()})"


class AckRequest(NamedTuple):
    opaque: bytes


class Ack(NamedTuple):
    opaque: int


@mypyc_attr(acyclic=True)
class Hello(_Frequent):
    def __init__(
        self, unicast: bool, seqno: int, interval: float, timestamp: int | None = None
    ) -> None:
        self.unicast = unicast
        self.seqno = seqno
        self.timestamp = timestamp
        self.interval = interval  # It is 0 in an unscheduled hello.


class Echo(NamedTuple):
    """When a hello left by its sender's clock, and when it was heard by the receiver's."""

    sent: int
    heard: int


@mypyc_attr(acyclic=True)
class Ihu(_Frequent):
    def __init__(
        self,
        rxcost: int,
        interval: float,
        address: bytes | None,
        doubted: bool = False,
        echo: Echo | None = None,
    ) -> None:
        self.rxcost = rxcost
        self.interval = interval
        self.echo = echo
        self.address = address  # None means every router that hears it.
        self.doubted = doubted  # The sender's probes go unanswered, but it has not given up.


class Update(NamedTuple):
    prefix: Prefix | None  # None retracts everything.
    router_id: bytes
    seqno: int
    metric: int
    interval: float
    next_hop: bytes


class RouteRequest(NamedTuple):
    prefix: Prefix | None  # None asks for the whole table.


@mypyc_attr(acyclic=True)
class SeqnoRequest(_Frequent):
    def __init__(self, prefix: Prefix, router_id: bytes, seqno: int, hop_count: int) -> None:
        self.prefix = prefix
        self.router_id = router_id
        self.seqno = seqno
        self.hop_count = hop_count


@mypyc_attr(acyclic=True)
class Experimental(_Frequent):
    def __init__(self, kind: int, body: bytes) -> None:
        self.type = kind
        self.body = body


Message = AckRequest | Ack | Hello | Ihu | Update | RouteRequest | SeqnoRequest | Experimental
