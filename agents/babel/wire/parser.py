"""Datagrams to messages. Whatever is malformed is skipped; nothing here raises on any input."""

from agents.babel.wire import message as m
from agents.babel.wire.fields import ADDRESS_SIZE, is_usable, read_address, read_prefix, tlvs
from agents.babel.wire.update_reader import UpdateReader


def packet_body(datagram: bytes) -> bytes | None:
    """The TLVs between header and trailer, or None if this is no whole Babel packet."""
    if len(datagram) < 4 or not datagram.startswith(m.MAGIC):
        return None
    end = 4 + (datagram[2] << 8 | datagram[3])
    return datagram[4:end] if end <= len(datagram) else None


def split_at_updates(body: bytes) -> tuple[bytes, bytes]:
    """Cut before the first TLV that sets parser state, so that each part parses alone."""
    position = 0
    size = len(body)
    while position + 1 < size and not m.ROUTER_ID <= body[position] <= m.UPDATE:
        position += 2 + body[position + 1] if body[position] else 1
    return body[:position], body[position:]


def separate_updates(body: bytes) -> tuple[bytes, bytes]:
    """Split a packet body into the TLVs that make up updates, and all the others."""
    position = 0
    size = len(body)
    while position + 1 < size and m.ROUTER_ID <= body[position] <= m.UPDATE:
        position += 2 + body[position + 1]
    if position >= size:
        return body, b""
    updates = bytearray(body[:position])
    others = bytearray()
    for kind, value in tlvs(body[position:]):
        part = updates if m.ROUTER_ID <= kind <= m.UPDATE else others
        part += bytes([kind, len(value)]) + value
    return bytes(updates), bytes(others)


def parse(body: bytes, source: bytes, slowdown: float = 1.0) -> list[m.Message]:
    """Decode the TLVs that `source`, a link-local address, sent. Intervals are in our own time."""
    reader: UpdateReader | None = None
    messages: list[m.Message] = []
    for kind, value in tlvs(body):
        if m.ROUTER_ID <= kind <= m.UPDATE:
            reader = reader or UpdateReader(source, slowdown)
            if reader.read(kind, value, 0, len(value)):
                messages.append(reader.update())
        elif (message := _stateless(kind, value, 100 * slowdown)) is not None:
            messages.append(message)
    return messages


def _stateless(kind: int, value: bytes, ticks_a_second: float) -> m.Message | None:
    if kind == m.HELLO:
        return _hello(value, ticks_a_second)
    if kind == m.IHU:
        return _ihu(value, ticks_a_second)
    if kind == m.SEQNO_REQUEST:
        return _seqno_request(value)
    if kind == m.ROUTE_REQUEST:
        return _route_request(value)
    if kind == m.ACK_REQUEST:
        return _ack_request(value)
    if kind == m.ACK:
        return _ack(value)
    is_experimental = m.FIRST_EXPERIMENTAL <= kind <= m.LAST_EXPERIMENTAL
    return m.Experimental(kind, value) if is_experimental else None


def _ack_request(value: bytes) -> m.AckRequest | None:
    return m.AckRequest(value[2:4]) if is_usable(value, 6) else None


def _ack(value: bytes) -> m.Ack | None:
    return m.Ack(int.from_bytes(value[:2])) if is_usable(value, 2) else None


def _hello(value: bytes, ticks_a_second: float) -> m.Hello | None:
    if not is_usable(value, 6):
        return None
    flags = _word(value, 0)
    seqno = _word(value, 2)
    interval = _word(value, 4)
    stamp = _timestamps(value[6:], 4) if len(value) > 6 else b""
    timestamp = int.from_bytes(stamp) if stamp else None
    return m.Hello(bool(flags & m.UNICAST_HELLO), seqno, interval / ticks_a_second, timestamp)


def _ihu(value: bytes, ticks_a_second: float) -> m.Ihu | None:
    if not value or value[0] not in ADDRESS_SIZE:
        return None
    if not is_usable(value, end := 6 + ADDRESS_SIZE[value[0]]):
        return None
    encoding = value[0]
    rxcost = _word(value, 2)
    interval = _word(value, 4)
    if not interval:
        return None
    doubted = rxcost == m.INFINITY and m.DOUBTED in tlvs(value[end:])
    stamps = _timestamps(value[end:], 8) if len(value) > end else b""
    echo = m.Echo(int.from_bytes(stamps[:4]), int.from_bytes(stamps[4:])) if stamps else None
    address = read_address(encoding, value[6:]) or None
    return m.Ihu(rxcost, interval / ticks_a_second, address, doubted, echo)


def _timestamps(sub_tlvs: bytes, size: int) -> bytes:
    """Return so many octets of the Timestamp sub-TLV, or none if it is missing or too short."""
    for kind, value in tlvs(sub_tlvs):
        if kind == m.TIMESTAMP and len(value) >= size:
            return value[:size]
    return b""


def _route_request(value: bytes) -> m.RouteRequest | None:
    if len(value) < 2 or not is_usable(value, end := 2 + ((value[1] + 7) >> 3)):
        return None
    if value[0] == m.AE_WILDCARD:
        return None if value[1] else m.RouteRequest(None)
    prefix = read_prefix(value[0], value[1], value[2:end])
    return m.RouteRequest(prefix) if prefix else None


def _seqno_request(value: bytes) -> m.SeqnoRequest | None:
    if len(value) < 14 or not is_usable(value, end := 14 + ((value[1] + 7) >> 3)):
        return None
    seqno = _word(value, 2)
    hop_count = value[4]
    router_id = value[6:14]
    prefix = read_prefix(value[0], value[1], value[14:end])
    if not prefix or not hop_count or not m.is_router_id(router_id):
        return None
    return m.SeqnoRequest(prefix, router_id, seqno, hop_count)


def _word(data: bytes, position: int) -> int:
    return data[position] << 8 | data[position + 1]
