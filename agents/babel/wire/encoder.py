"""Messages to TLVs, and TLVs to packet bodies."""

import math
import struct
from collections.abc import Iterable
from typing import NamedTuple

from agents.babel.wire import message as m

_HELLO = struct.Struct("!BBHHH")
_UPDATE = struct.Struct("!BBBBBBHHH")

# A prefix, its origin's router-id, its seqno and our metric.
Advert = tuple[m.Prefix, bytes, int, int]
# Updates as they were encoded before. A hub says much the same on all of its interfaces.
KnownTlvs = dict[tuple[Advert, int, int, m.Prefix | None, bool], bytes]


class Run(NamedTuple):
    """TLVs that parse alone, and the number of adverts in them."""

    octets: bytes
    adverts: int


def centiseconds(seconds: float) -> int:
    """Encode an interval. Round up, since it is a promise; 0 and 0xFFFF mean other things."""
    return min(max(math.ceil(seconds * 100 - 1e-6), 1), 0xFFFE)


def tlv(kind: int, value: bytes) -> bytes:
    return bytes([kind, len(value)]) + value


def packet(body: bytes) -> bytes:
    return m.MAGIC + len(body).to_bytes(2) + body


def ack_request(opaque: int, timeout: float) -> bytes:
    return tlv(m.ACK_REQUEST, struct.pack("!xxHH", opaque, centiseconds(timeout)))


def hello(seqno: int, interval: float) -> bytes:
    return _HELLO.pack(m.HELLO, 6, 0, seqno, centiseconds(interval))


def ihu(rxcost: int, interval: float, address: bytes, *, unheard: bool = False) -> bytes:
    encoding = m.AE_IPV6
    if address.startswith(m.LINK_LOCAL):
        encoding, address = m.AE_LINK_LOCAL, address[8:]
    value = struct.pack("!BxHH", encoding, rxcost, centiseconds(interval)) + address
    return tlv(m.IHU, value + tlv(m.UNHEARD, b"") if unheard else value)


def route_request(prefix: m.Prefix | None) -> bytes:
    if prefix is None:
        return tlv(m.ROUTE_REQUEST, bytes(2))
    return tlv(m.ROUTE_REQUEST, bytes([_encoding(prefix), prefix[-1]]) + _octets(prefix))


def seqno_request(prefix: m.Prefix, router_id: bytes, seqno: int, hop_count: int) -> bytes:
    head = struct.pack("!BBHBx", _encoding(prefix), prefix[-1], seqno, hop_count)
    return tlv(m.SEQNO_REQUEST, head + router_id + _octets(prefix))


def retract_all() -> bytes:
    return _UPDATE.pack(m.UPDATE, 10, m.AE_WILDCARD, 0, 0, 0, 0xFFFF, 0, m.INFINITY)


def runs(
    adverts: Iterable[Advert],
    interval: float,
    ipv4_address: bytes | None,
    room: int,
    known: KnownTlvs | None = None,
) -> list[Run]:
    """Compress adverts into runs of at most `room` octets."""
    announced, known = centiseconds(interval), {} if known is None else known
    ipv4_encoding = m.AE_IPV4 if ipv4_address else m.AE_V4_VIA_V6
    finished: list[Run] = []
    run, count = bytearray(), 0
    defaults: dict[int, m.Prefix] = {}
    current_id = b""
    room -= 8 + 12 + 28  # the longest advert, with a Next Hop and a Router-Id TLV before it
    for advert in adverts:
        if len(run) > room:
            finished.append(Run(bytes(run), count))
            run, count, defaults, current_id = bytearray(), 0, {}, b""
        prefix, router_id, _, metric = advert
        encoding = m.AE_IPV6 if len(prefix) == 17 else ipv4_encoding
        default = defaults.get(encoding)
        if default is None:
            defaults[encoding] = prefix
            if encoding == m.AE_IPV4 and ipv4_address:
                run += tlv(m.NEXT_HOP, bytes([m.AE_IPV4, 0]) + ipv4_address)
        new_id = metric != m.INFINITY and router_id != current_id
        if new_id:
            current_id = router_id
        key = advert, announced, encoding, default, new_id
        run += known.get(key) or known.setdefault(key, _update(*key))
        count += 1
    if run:
        finished.append(Run(bytes(run), count))
    return finished


def _update(
    advert: Advert, announced: int, encoding: int, default: m.Prefix | None, new_id: bool
) -> bytes:
    prefix, router_id, seqno, metric = advert
    size, octets = len(prefix) - 1, (prefix[-1] + 7) >> 3
    before, flags, omitted = b"", m.SETS_PREFIX, 0
    if default:
        differing = (int.from_bytes(prefix) ^ int.from_bytes(default)) >> 8
        flags, omitted = 0, min(octets, size - ((differing.bit_length() + 7) >> 3))
    if new_id and size == 16 and prefix[8:16] == router_id:
        flags |= m.SETS_ROUTER_ID
    elif new_id:
        before = tlv(m.ROUTER_ID, bytes(2) + router_id)
    length = 10 + octets - omitted
    head = _UPDATE.pack(
        m.UPDATE, length, encoding, flags, prefix[-1], omitted, announced, seqno, metric
    )
    return before + head + prefix[omitted:octets]


def fill(pieces: Iterable[bytes], room: int) -> list[bytes]:
    """Join pieces, in order, into as few bodies of at most `room` octets as they need."""
    bodies = [b""]
    for piece in pieces:
        if len(bodies[-1]) + len(piece) > room:
            bodies.append(piece)
        else:
            bodies[-1] += piece
    return bodies if bodies[0] else bodies[1:]


def _encoding(prefix: m.Prefix) -> int:
    return m.AE_IPV6 if len(prefix) == 17 else m.AE_IPV4


def _octets(prefix: m.Prefix) -> bytes:
    return prefix[: (prefix[-1] + 7) >> 3]
