"""Messages to TLVs, and TLVs to packet bodies."""

import math
import struct
from typing import Final

from agents.babel.wire import message as m

_HELLO: Final = struct.Struct("!BBHHH")
_pack_update: Final = struct.Struct("!BBBBBBHHH").pack
_LONGEST_ADVERT: Final = 8 + 12 + 28  # with a Next Hop and a Router-Id TLV before it

# A prefix, its origin's router-id, its seqno and our metric.
Advert = tuple[m.Prefix, bytes, int, int]
# TLVs that parse alone, and the number of adverts in them.
Run = tuple[bytes, int]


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
    return _HELLO.pack(m.HELLO, 6 + len(stamp), 0, seqno, centiseconds(interval)) + stamp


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
        encoding, address = m.AE_LINK_LOCAL, address[8:]
    value = struct.pack("!BxHH", encoding, rxcost, centiseconds(interval)) + address
    if doubted:
        value += tlv(*m.DOUBTED)
    elif echo:  # never both, as babeld before 1.12.2 misreads a second sub-TLV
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
    return _pack_update(m.UPDATE, 10, m.AE_WILDCARD, 0, 0, 0, 0xFFFF, 0, m.INFINITY)


def runs(
    adverts: list[Advert], interval: float, ipv4_address: bytes | None, room: int
) -> list[Run]:
    """Compress adverts into runs of at most `room` octets."""
    finished: list[Run] = []
    announced = centiseconds(interval)
    writer = _RunWriter(announced, ipv4_address)
    for prefix, router_id, seqno, metric in adverts:
        if writer.size + _LONGEST_ADVERT > room:
            finished.append(writer.run())
            writer = _RunWriter(announced, ipv4_address)
        writer.add(prefix, router_id, seqno, metric)
    if writer.size:
        finished.append(writer.run())
    return finished


class _RunWriter:
    """Each update leaves out what it shares with the first of its family, and a known router-id."""

    def __init__(self, announced: int, ipv4_address: bytes | None) -> None:
        self.size = self._adverts = 0
        self._announced, self._ipv4_address = announced, ipv4_address
        self._pieces: list[bytes] = []
        self._router_id = self._first_ipv6 = self._first_ipv4 = b""

    def run(self) -> Run:
        return b"".join(self._pieces), self._adverts

    def add(self, prefix: m.Prefix, router_id: bytes, seqno: int, metric: int) -> None:
        if len(prefix) == 17:
            encoding, default = m.AE_IPV6, self._first_ipv6
        else:
            encoding = m.AE_IPV4 if self._ipv4_address else m.AE_V4_VIA_V6
            default = self._first_ipv4
        length = prefix[-1]
        size, flags, omitted = (length + 7) >> 3, 0, 0
        if len(default):
            omitted = _shared_octets(prefix, default, size)
        else:
            flags = m.SETS_PREFIX
            self._begin_family(prefix)
        if metric < m.INFINITY and router_id != self._router_id:
            self._router_id = router_id
            if encoding == m.AE_IPV6 and prefix[8:16] == router_id:
                flags |= m.SETS_ROUTER_ID
            else:
                self._append(tlv(m.ROUTER_ID, bytes(2) + router_id))
        rest = prefix[omitted:size]
        if metric == m.LAST_RESORT:
            metric, rest = m.INFINITY, rest + tlv(*m.DOUBTED)
        octets, announced = 10 + len(rest), self._announced
        self._append(
            _pack_update(
                m.UPDATE, octets, encoding, flags, length, omitted, announced, seqno, metric
            )
        )
        self._append(rest)
        self._adverts += 1

    def _begin_family(self, prefix: m.Prefix) -> None:
        if len(prefix) == 17:
            self._first_ipv6 = prefix
            return
        self._first_ipv4 = prefix
        if self._ipv4_address:
            self._append(tlv(m.NEXT_HOP, bytes([m.AE_IPV4, 0]) + self._ipv4_address))

    def _append(self, piece: bytes) -> None:
        self._pieces.append(piece)
        self.size += len(piece)


def _shared_octets(prefix: m.Prefix, other: m.Prefix, most: int) -> int:
    """Count the first octets that are equal. Prefixes mostly differ only near their ends."""
    while most and (prefix[most - 1] != other[most - 1] or not prefix.startswith(other[:most])):
        most -= 1
    return most


def fill(pieces: list[bytes], room: int) -> list[bytes]:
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
