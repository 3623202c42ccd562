"""The few messages of rtnetlink that the daemon needs.

pyroute2 spends half a millisecond on a route, and one failure moves thousands of them. It would
also more than double the memory of a daemon, and an emulation runs a thousand.
"""

import functools
import os
import socket
import struct
from collections.abc import Iterator
from typing import NamedTuple

from agents.babel.link.neighbour import NextHop
from agents.babel.wire.message import Prefix

NEW_ROUTE = 24
DELETE_ROUTE = 25
_GET_ROUTE = 26
_GET_LINK = 18
_GET_ADDRESS = 22
_NEW_NEIGHBOUR = 28
ERROR = 2
_DONE = 3
_DONE_SIZE = 20
MAIN_TABLE = 254
LOCAL_TABLE = 255
BABEL_PROTOCOL = 42
LINK_EVENTS = 0x1
ADDRESS_EVENTS = 0x110
IPV4_ROUTE_EVENTS = 0x40
IPV6_ROUTE_EVENTS = 0x400
FORWARDING_EVENTS = 0x1800000  # These are of both families.

_REQUEST = 0x1
_REPLACE_OR_CREATE = 0x500
_CREATE = 0x400
_DUMP = 0x300
_INTERRUPTED = 0x10
_DUMP_TRIES = 5
_UNICAST = 1
_LOCAL = 2
_BLACKHOLE = 6
_UNREACHABLE = 7
_PROHIBIT = 8
_DESTINATION = 1
_INTERFACE = 4
_GATEWAY = 5
_PRIORITY = 6
_METRICS = 8
_MULTIPATH = 9
_TABLE = 15
_VIA = 18
_ENCAPSULATION = 22
_PREFERRED_SOURCE = 7
_LINK_NAME = 3
_LINK_MTU = 4
_ADDRESS = 1
_LOCAL_ADDRESS = 2
_ONLINK = 4
_CLONED = 0x200
_UP = 0x1
_CARRIER = 0x10000
_TENTATIVE = 0x40
_USE = 0x1
_HEADER = struct.Struct("=IHHII")
_ROUTE = struct.Struct("=8BI")
_LINK = struct.Struct("=4xiI4x")
_INTERFACE_ADDRESS = struct.Struct("=BxBxI")
_NEIGHBOUR = struct.Struct("=BxxxiHBx")
_ATTRIBUTE = struct.Struct("=HH")
_NEXT_HOP = struct.Struct("=HBBi")
_WORD = struct.Struct("=I")


class KernelRoute(NamedTuple):
    prefix: Prefix
    table: int
    protocol: int
    priority: int
    gateways: tuple[bytes, ...]  # A route that forwards nothing has none.
    interfaces: tuple[int, ...]  # A route that discards its packets has none.
    is_plain: bool  # It is no broadcast, cache entry or source-specific route.
    source: bytes | None  # The preferred source address.
    has_options: bool  # It has an MTU, a tunnel, weights or the like, which we never set.


class KernelLink(NamedTuple):
    name: str
    mtu: int
    is_up: bool
    has_carrier: bool
    hardware_address: bytes


def open_socket(groups: int = 0) -> socket.socket:
    sock = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    sock.bind((0, groups))
    return sock


def encode_route(
    prefix: Prefix,
    next_hops: tuple[NextHop, ...] | None,
    table: int,
    priority: int,
    source: bytes | None = None,
) -> bytes:
    """A request to set the route, to make it unreachable (no hops) or to delete it (None)."""
    head, tail = _template(len(prefix) == 5, prefix[-1], next_hops, (table, priority), source)
    return head + prefix[:-1] + tail


@functools.lru_cache(1024)
def _template(
    ipv4: bool,
    length: int,
    next_hops: tuple[NextHop, ...] | None,
    place: tuple[int, int],
    source: bytes | None,
) -> tuple[bytes, bytes]:
    """The message before and after the destination address."""
    size = 4 if ipv4 else 16
    table, priority = place
    onlink = _ONLINK if ipv4 else 0  # Mesh neighbours seldom share an IPv4 subnet.
    attributes = attribute(_DESTINATION, bytes(size)) + attribute(_PRIORITY, _WORD.pack(priority))
    # The header has only one octet for the table.
    attributes += attribute(_TABLE, _WORD.pack(table))
    if source and next_hops:
        attributes += attribute(_PREFERRED_SOURCE, source)
    flags = 0
    if next_hops and len(next_hops) == 1:
        attributes += attribute(_INTERFACE, _WORD.pack(next_hops[0].interface))
        attributes += _gateway(next_hops[0].address, ipv4)
        flags = onlink
    elif next_hops:
        hops = b""
        for hop in next_hops:
            gateway = _gateway(hop.address, ipv4)
            hops += _NEXT_HOP.pack(8 + len(gateway), onlink, 0, hop.interface) + gateway
        attributes += attribute(_MULTIPATH, hops)
    kind = 0 if next_hops is None else _UNICAST if next_hops else _UNREACHABLE
    family = socket.AF_INET if ipv4 else socket.AF_INET6
    body = _ROUTE.pack(family, length, 0, 0, 0, BABEL_PROTOCOL, 0, kind, flags) + attributes
    if next_hops is None:
        request = message(DELETE_ROUTE, _REQUEST, body)
    else:
        request = message(NEW_ROUTE, _REQUEST | _REPLACE_OR_CREATE, body)
    start = _HEADER.size + _ROUTE.size + _ATTRIBUTE.size
    return request[:start], request[start + size :]


def decode_route(body: bytes) -> KernelRoute:
    family, length, source_length, _, table, protocol, _, kind, flags = _ROUTE.unpack_from(body)
    attributes = _attributes(body, _ROUTE.size, len(body))
    address = attributes.get(_DESTINATION) or bytes(4 if family == socket.AF_INET else 16)
    hops = [(_word(attributes, _INTERFACE), attributes)] if _INTERFACE in attributes else []
    several = attributes.get(_MULTIPATH, b"")
    has_options = _METRICS in attributes or _ENCAPSULATION in attributes
    position = 0
    while position < len(several):
        size, _, extra_weight, interface = _NEXT_HOP.unpack_from(several, position)
        has_options |= extra_weight > 0
        hops.append((interface, _attributes(several, position + _NEXT_HOP.size, position + size)))
        position += size
    gateways = [each.get(_GATEWAY) or each.get(_VIA, b"")[2:] for _, each in hops]
    discards = kind in (_BLACKHOLE, _UNREACHABLE, _PROHIBIT)
    return KernelRoute(
        address + bytes([length]),
        _word(attributes, _TABLE) or table,
        protocol,
        _word(attributes, _PRIORITY),
        tuple(filter(None, gateways)) if kind == _UNICAST else (),
        () if discards else tuple(interface for interface, _ in hops),
        (discards or kind in (_UNICAST, _LOCAL)) and not source_length and not flags & _CLONED,
        attributes.get(_PREFERRED_SOURCE),
        has_options,
    )


def encode_solicitation(interface: int, address: bytes) -> bytes:
    """A request to ask a link for the hardware address of this IP address, as if to send to it."""
    family = socket.AF_INET if len(address) == 4 else socket.AF_INET6
    body = _NEIGHBOUR.pack(family, interface, 0, _USE) + attribute(_DESTINATION, address)
    return message(_NEW_NEIGHBOUR, _REQUEST | _CREATE, body)


def messages(data: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(data):
        length, kind, _, _, _ = _HEADER.unpack_from(data, position)
        yield kind, data[position + _HEADER.size : position + length]
        position += (length + 3) & ~3


def error_text(body: bytes) -> str:
    return os.strerror(-struct.unpack_from("=i", body)[0])


def refused_request(body: bytes) -> tuple[int, bytes]:
    """Return the kind and the body of the request that an error quotes."""
    return next(messages(body[4:]))


def all_routes(sock: socket.socket) -> Iterator[KernelRoute]:
    """Return the routes of this moment. Decoding them takes far longer, and is done lazily."""
    dumps = [dump_routes(sock, family) for family in (socket.AF_INET, socket.AF_INET6)]
    return (decode_route(body) for dump in dumps for _, body in messages(dump))


def dump_routes(sock: socket.socket, family: int) -> bytes:
    """Every route of one family, as the kernel's own messages; `sock` must be blocking."""
    return _dump(sock, _GET_ROUTE, _ROUTE.pack(family, *[0] * 8))[:-_DONE_SIZE]


def all_links(sock: socket.socket) -> dict[int, KernelLink]:
    """Return the interfaces by index."""
    links = {}
    for _, body in messages(_whole_dump(sock, _GET_LINK, bytes(_LINK.size))):
        index, flags = _LINK.unpack_from(body)
        attributes = _attributes(body, _LINK.size, len(body))
        name = os.fsdecode(attributes[_LINK_NAME].rstrip(b"\0"))
        is_up = bool(flags & _UP)
        mtu = _word(attributes, _LINK_MTU)
        has_carrier = is_up and bool(flags & _CARRIER)
        links[index] = KernelLink(name, mtu, is_up, has_carrier, attributes.get(_ADDRESS, b""))
    return links


def usable_addresses(sock: socket.socket) -> list[tuple[int, bytes]]:
    """List our IP addresses with their interfaces' indices, except those still tentative."""
    addresses = []
    for _, body in messages(_whole_dump(sock, _GET_ADDRESS, bytes(_INTERFACE_ADDRESS.size))):
        family, flags, index = _INTERFACE_ADDRESS.unpack_from(body)
        if family in (socket.AF_INET, socket.AF_INET6) and not flags & _TENTATIVE:
            attributes = _attributes(body, _INTERFACE_ADDRESS.size, len(body))
            # Where there are both, as on a tunnel, the other is the far end's.
            addresses.append((index, attributes.get(_LOCAL_ADDRESS) or attributes[_ADDRESS]))
    return addresses


def _whole_dump(sock: socket.socket, kind: int, request: bytes) -> bytes:
    """Read again if the list changed meanwhile, as the kernel may then have skipped any entry.

    If it never holds still, join all tries. The change that spoilt them will make us look again.
    """
    spoilt = b""
    for _ in range(_DUMP_TRIES):
        dump = _dump(sock, kind, request)
        if not any(flags & _INTERRUPTED for flags in _flags_in(dump)):
            return dump[:-_DONE_SIZE]
        spoilt += dump[:-_DONE_SIZE]
    return spoilt


def _flags_in(data: bytes) -> Iterator[int]:
    position = 0
    while position < len(data):
        length, _, flags, _, _ = _HEADER.unpack_from(data, position)
        yield flags
        position += (length + 3) & ~3


def _dump(sock: socket.socket, kind: int, request: bytes) -> bytes:
    """Return the kernel's messages, with the last one that only says that it is done."""
    sock.send(message(kind, _REQUEST | _DUMP, request))
    parts = []
    while True:
        parts.append(part := sock.recv(1 << 16))
        if _HEADER.unpack_from(part)[1] == ERROR:
            raise OSError(error_text(part[_HEADER.size :]))
        if _HEADER.unpack_from(part, len(part) - _DONE_SIZE)[:2] == (_DONE_SIZE, _DONE):
            return b"".join(parts)


def message(kind: int, flags: int, body: bytes) -> bytes:
    return _HEADER.pack(_HEADER.size + len(body), kind, flags, 0, 0) + body


def attribute(kind: int, value: bytes) -> bytes:
    return _ATTRIBUTE.pack(4 + len(value), kind) + value + bytes(-len(value) % 4)


def _gateway(address: bytes, ipv4: bool) -> bytes:
    if ipv4 and len(address) == 16:
        return attribute(_VIA, struct.pack("=H", socket.AF_INET6) + address)
    return attribute(_GATEWAY, address)


def _word(attributes: dict[int, bytes], kind: int) -> int:
    return int(_WORD.unpack(attributes.get(kind, bytes(4)))[0])


def _attributes(data: bytes, position: int, end: int) -> dict[int, bytes]:
    found = {}
    while position < end:
        length, kind = _ATTRIBUTE.unpack_from(data, position)
        found[kind] = data[position + 4 : position + length]
        position += (length + 3) & ~3
    return found
