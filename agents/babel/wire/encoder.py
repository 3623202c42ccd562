"""Messages to TLVs, and TLVs to packet bodies."""

import math
import struct

from agents.babel.wire import message as m


def centiseconds(seconds: float) -> int:
    """Encode an interval. Round up, since it is a promise; 0 and 0xFFFF mean other things."""
    return min(max(math.ceil(seconds * 100 - 1e-6), 1), 0xFFFE)


def tlv(kind: int, value: bytes) -> bytes:
    return bytes([kind, len(value)]) + value


def packet(body: bytes) -> bytes:
    return m.MAGIC + len(body).to_bytes(2, "big") + body


def ack_request(opaque: int, timeout: float) -> bytes:
    return tlv(m.ACK_REQUEST, struct.pack("!xxHH", opaque, centiseconds(timeout)))


def padding(size: int) -> bytes:
    """Return so many octets of TLVs that mean nothing."""
    whole, rest = divmod(size, 256)
    return tlv(m.PADN, bytes(254)) * whole + bytes(rest)


def hello(seqno: int, interval: float, timestamp: int | None = None) -> bytes:
    stamp = b"" if timestamp is None else tlv(m.TIMESTAMP, timestamp.to_bytes(4, "big"))
    return tlv(m.HELLO, struct.pack("!xxHH", seqno, centiseconds(interval)) + stamp)


def ihu(
    rxcost: int,
    interval: float,
    address: bytes,
    *,
    doubted: bool = False,
    echo: m.Echo | None = None,
) -> bytes:
    encoding = m.AE_IPV6
    if address.startswith(m.LINK_LOCAL):
        encoding = m.AE_LINK_LOCAL
        address = address[8:]
    value = struct.pack("!BxHH", encoding, rxcost, centiseconds(interval)) + address
    if doubted:
        value += tlv(*m.DOUBTED)
    elif echo:  # It is never both, as babeld before 1.12.2 misreads a second sub-TLV.
        value += tlv(m.TIMESTAMP, struct.pack("!II", *echo))
    return tlv(m.IHU, value)


def route_request(prefix: m.Prefix | None) -> bytes:
    if prefix is None:
        return tlv(m.ROUTE_REQUEST, bytes(2))
    return tlv(m.ROUTE_REQUEST, bytes([_encoding(prefix), prefix[-1]]) + _octets(prefix))


def seqno_request(prefix: m.Prefix, router_id: bytes, seqno: int, hop_count: int) -> bytes:
    head = struct.pack("!BBHBx", _encoding(prefix), prefix[-1], seqno, hop_count)
    return tlv(m.SEQNO_REQUEST, head + router_id + _octets(prefix))


def retract_all() -> bytes:
    return tlv(m.UPDATE, struct.pack("!BxxxHHH", m.AE_WILDCARD, 0xFFFF, 0, m.INFINITY))


def fill(pieces: list[bytes], room: int) -> list[bytes]:
    """Join pieces, in order, into as few bodies of at most `room` octets as they need."""
    bodies: list[bytes] = []
    first = size = 0
    for place, piece in enumerate(pieces):
        if size and size + len(piece) > room:
            bodies.append(b"".join(pieces[first:place]))
            first = place
            size = 0
        size += len(piece)
    if size:
        bodies.append(b"".join(pieces[first:] if first else pieces))
    return bodies


def _encoding(prefix: m.Prefix) -> int:
    return m.AE_IPV6 if len(prefix) == 17 else m.AE_IPV4


def _octets(prefix: m.Prefix) -> bytes:
    return prefix[: (prefix[-1] + 7) >> 3]
