"""Datagrams to messages. Whatever is malformed is skipped; nothing here raises on any input."""

import math
import struct
from collections.abc import Iterator

from agents.babel.wire import message as m

_HELLO = struct.Struct("!HHH")
_IHU = struct.Struct("!BxHH")
_UPDATE = struct.Struct("!BBBBHHH")
_SEQNO_REQUEST = struct.Struct("!BBHBx8s")
_ADDRESS_SIZE = {m.AE_WILDCARD: 0, m.AE_IPV4: 4, m.AE_IPV6: 16, m.AE_LINK_LOCAL: 8}
_PREFIX_SIZE = {m.AE_IPV4: 4, m.AE_IPV6: 16, m.AE_V4_VIA_V6: 4}


def packet_body(datagram: bytes) -> bytes | None:
    """The TLVs between header and trailer, or None if this is no whole Babel packet."""
    if len(datagram) < 4 or not datagram.startswith(m.MAGIC):
        return None
    end = 4 + (datagram[2] << 8 | datagram[3])
    return datagram[4:end] if end <= len(datagram) else None


def tlvs(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each type and value, up to the first TLV that is cut short."""
    position, size = 0, len(data)
    while position + 1 < size:
        kind = data[position]
        if kind == m.PAD1:
            position += 1
            continue
        start = position + 2
        position = start + data[position + 1]
        if position > size:
            return
        yield kind, data[start:position]


def split_at_updates(body: bytes) -> tuple[bytes, bytes]:
    """Cut before the first TLV that sets parser state, so that each part parses alone."""
    position, size = 0, len(body)
    while position + 1 < size and not m.ROUTER_ID <= body[position] <= m.UPDATE:
        position += 2 + body[position + 1] if body[position] else 1
    return body[:position], body[position:]


def separate_updates(body: bytes) -> tuple[bytes, bytes]:
    """Split a packet body into the TLVs that make up updates, and all the others."""
    position, size = 0, len(body)
    while position + 1 < size and m.ROUTER_ID <= body[position] <= m.UPDATE:
        position += 2 + body[position + 1]
    if position >= size:
        return body, b""
    updates, others = bytearray(body[:position]), bytearray()
    for kind, value in tlvs(body[position:]):
        part = updates if m.ROUTER_ID <= kind <= m.UPDATE else others
        part += bytes([kind, len(value)]) + value
    return bytes(updates), bytes(others)


def parse_updates(run: bytes, source: bytes) -> list[m.Update]:
    """Like `parse`, for the first result of `separate_updates`."""
    state, updates = _UpdateState(source), []
    position, size = 0, len(run)
    while position + 1 < size:
        kind, start = run[position], position + 2
        position = start + run[position + 1]
        if position <= size and (update := state.read(kind, run[start:position])):
            updates.append(update)
    return updates


def parse(body: bytes, source: bytes) -> list[m.Message]:
    """Decode the TLVs that `source`, a link-local address, sent."""
    state: _UpdateState | None = None
    messages: list[m.Message] = []
    for kind, value in tlvs(body):
        message: m.Message | None = None
        if m.ROUTER_ID <= kind <= m.UPDATE:
            state = state or _UpdateState(source)
            message = state.read(kind, value)
        elif kind in _STATELESS:
            message = _STATELESS[kind](value)
        elif kind in m.EXPERIMENTAL:
            message = m.Experimental(kind, value)
        if message is not None:
            messages.append(message)
    return messages


def _usable(value: bytes, natural_size: int) -> bool:
    """Whether the TLV is whole and its sub-TLVs, none of which we know, may all be ignored."""
    position, size = natural_size, len(value)
    while position < size:
        kind = value[position]
        if kind == m.PAD1:
            position += 1
        elif kind & 0x80 or position + 1 == size:
            return False
        else:
            position += 2 + value[position + 1]
    return position == size


def _address(encoding: int, data: bytes) -> bytes:
    address = data[: _ADDRESS_SIZE[encoding]]
    return m.LINK_LOCAL + address if encoding == m.AE_LINK_LOCAL else address


def _prefix(encoding: int, length: int, octets: bytes) -> m.Prefix | None:
    size = _PREFIX_SIZE.get(encoding)
    if size is None or length > 8 * size or len(octets) != (length + 7) >> 3:
        return None
    if length & 7:
        octets = octets[:-1] + bytes([octets[-1] & 0xFF00 >> (length & 7)])
    return octets.ljust(size, b"\0") + bytes([length])


def _ack_request(value: bytes) -> m.AckRequest | None:
    return m.AckRequest(value[2:4]) if _usable(value, 6) else None


def _ack(value: bytes) -> m.Ack | None:
    return m.Ack(int.from_bytes(value[:2])) if _usable(value, 2) else None


def _hello(value: bytes) -> m.Hello | None:
    if not _usable(value, 6):
        return None
    flags, seqno, interval = _HELLO.unpack_from(value)
    return m.Hello(bool(flags & m.UNICAST_HELLO), seqno, interval / 100)


def _ihu(value: bytes) -> m.Ihu | None:
    if not value or value[0] not in _ADDRESS_SIZE:
        return None
    if not _usable(value, end := 6 + _ADDRESS_SIZE[value[0]]):
        return None
    encoding, rxcost, interval = _IHU.unpack_from(value)
    if not interval:
        return None
    unheard = end < len(value) and any(kind == m.UNHEARD for kind, _ in tlvs(value[end:]))
    return m.Ihu(rxcost, interval / 100, _address(encoding, value[6:]) or None, unheard)


def _route_request(value: bytes) -> m.RouteRequest | None:
    if len(value) < 2 or not _usable(value, end := 2 + ((value[1] + 7) >> 3)):
        return None
    if value[0] == m.AE_WILDCARD:
        return None if value[1] else m.RouteRequest(None)
    prefix = _prefix(value[0], value[1], value[2:end])
    return m.RouteRequest(prefix) if prefix else None


def _seqno_request(value: bytes) -> m.SeqnoRequest | None:
    if len(value) < 14 or not _usable(value, end := 14 + ((value[1] + 7) >> 3)):
        return None
    encoding, length, seqno, hop_count, router_id = _SEQNO_REQUEST.unpack_from(value)
    prefix = _prefix(encoding, length, value[14:end])
    if not prefix or not hop_count or router_id in m.INVALID_ROUTER_IDS:
        return None
    return m.SeqnoRequest(prefix, router_id, seqno, hop_count)


_STATELESS = {
    m.ACK_REQUEST: _ack_request,
    m.ACK: _ack,
    m.HELLO: _hello,
    m.IHU: _ihu,
    m.ROUTE_REQUEST: _route_request,
    m.SEQNO_REQUEST: _seqno_request,
}


class _UpdateState:
    """What earlier TLVs of a packet imply for its updates (section 4.5)."""

    __slots__ = ("default_prefix", "ipv4_next_hop", "ipv6_next_hop", "router_id")

    def __init__(self, source: bytes) -> None:
        self.default_prefix: dict[int, bytes] = {}
        self.router_id = b""
        self.ipv4_next_hop = b""
        self.ipv6_next_hop = source

    def set_router_id(self, router_id: bytes) -> None:
        valid = len(router_id) == 8 and router_id not in m.INVALID_ROUTER_IDS
        self.router_id = router_id if valid else b""

    def set_next_hop(self, value: bytes) -> None:
        size = _ADDRESS_SIZE.get(value[0]) if value else None
        if not size or len(value) < 2 + size:
            return
        if value[0] == m.AE_IPV4:
            self.ipv4_next_hop = _address(value[0], value[2:])
        else:
            self.ipv6_next_hop = _address(value[0], value[2:])

    def read(self, kind: int, value: bytes) -> m.Update | None:
        """Take a Router-Id, Next Hop or Update TLV."""
        if kind == m.ROUTER_ID:
            self.set_router_id(value[2:10])
        elif kind == m.NEXT_HOP:
            self.set_next_hop(value)
        if kind != m.UPDATE or len(value) < 10:
            return None
        encoding, flags, length, omitted, interval, seqno, metric = _UPDATE.unpack_from(value)
        if encoding == m.AE_WILDCARD:
            if metric != m.INFINITY or length or omitted or not _usable(value, 10):
                return None
            return m.Update(None, b"", seqno, metric, 0.0, b"")

        size = (length + 7) >> 3
        end = 10 + size - omitted if size > omitted else 10
        octets = value[10:end]
        if omitted:
            default = self.default_prefix.get(encoding)
            if default is None or omitted > len(default):
                return None
            octets = (default[:omitted] + octets)[:size]
        host_route = length == 128 and encoding == m.AE_IPV6 and len(octets) == 16
        prefix = octets + b"\x80" if host_route else _prefix(encoding, length, octets)
        if prefix is None:
            return None
        if flags & m.SETS_PREFIX:
            self.default_prefix[encoding] = prefix[:-1]
        if flags & m.SETS_ROUTER_ID:
            self.set_router_id(prefix[-9:-1].rjust(8, b"\0"))
        if end != len(value) and not _usable(value, end):
            return None

        next_hop = self.ipv4_next_hop if encoding == m.AE_IPV4 else self.ipv6_next_hop
        if metric != m.INFINITY and not (self.router_id and next_hop and interval):
            return None
        seconds = math.inf if interval == 0xFFFF else interval / 100
        # The class's own constructor takes three times as long, and this is the hottest line.
        return tuple.__new__(m.Update, (prefix, self.router_id, seqno, metric, seconds, next_hop))
