"""Writes updates, each of which leaves out what the TLVs before it have said (section 4.5)."""

from typing import Final

from agents.babel.compiling import mypyc_attr
from agents.babel.wire import message as m
from agents.babel.wire.encoder import centiseconds, tlv

_LONGEST_UPDATE: Final = 8 + 12 + 28  # This includes a Next Hop and a Router-Id TLV before it.

# A run is a sequence of TLVs that can be parsed alone. This holds one, with its number of updates.
Run = tuple[bytes, int]


@mypyc_attr(acyclic=True)
class UpdateWriter:
    """Writes updates in runs of at most `room` octets, each of which fits into a packet.

    The first prefix of each address family in a run is the default for those after it.
    """

    def __init__(self, interval: float, ipv4_address: bytes | None, room: int) -> None:
        self._interval = centiseconds(interval).to_bytes(2, "big")
        self._ipv4_address = ipv4_address
        self._room = room
        self._runs: list[Run] = []
        self._pieces: list[bytes] = []
        self._size = self._count = 0
        self._router_id = self._first_ipv6 = self._first_ipv4 = b""
        # The last update's header is kept, since most updates begin as the one before did.
        self._head = 0
        self._head_octets = b""

    @property
    def is_empty(self) -> bool:
        return not self._count

    def finish(self) -> list[Run]:
        if self._count:
            self._end_run()
        return self._runs

    def retract(self, prefix: m.Prefix) -> None:
        self.add(prefix, b"", 0, m.INFINITY)

    def add(self, prefix: m.Prefix, router_id: bytes, seqno: int, metric: int) -> None:
        if self._size + _LONGEST_UPDATE > self._room:
            self._end_run()
        if len(prefix) == 17:
            encoding = m.AE_IPV6
            default = self._first_ipv6
        else:
            encoding = m.AE_IPV4 if self._ipv4_address else m.AE_V4_VIA_V6
            default = self._first_ipv4
        length = prefix[-1]
        size = (length + 7) >> 3
        flags = 0
        omitted = 0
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
                self._append(tlv(m.ROUTER_ID, b"\0\0" + router_id))
        rest = prefix[omitted:size]
        if metric == m.LAST_RESORT:
            metric = m.INFINITY
            rest = rest + tlv(*m.DOUBTED)
        head = (m.UPDATE << 8 | 10 + len(rest)) << 32
        head |= encoding << 24 | flags << 16 | length << 8 | omitted
        if head != self._head:
            self._head = head
            self._head_octets = head.to_bytes(6, "big") + self._interval
        self._append(self._head_octets)
        self._append((seqno << 16 | metric).to_bytes(4, "big"))
        self._append(rest)
        self._count += 1

    def _begin_family(self, prefix: m.Prefix) -> None:
        if len(prefix) == 17:
            self._first_ipv6 = prefix
            return
        self._first_ipv4 = prefix
        if self._ipv4_address:
            self._append(tlv(m.NEXT_HOP, bytes([m.AE_IPV4, 0]) + self._ipv4_address))

    def _append(self, piece: bytes) -> None:
        self._pieces.append(piece)
        self._size += len(piece)

    def _end_run(self) -> None:
        self._runs.append((b"".join(self._pieces), self._count))
        self._pieces.clear()
        self._size = self._count = 0
        self._router_id = self._first_ipv6 = self._first_ipv4 = b""


def _shared_octets(prefix: m.Prefix, other: m.Prefix, most: int) -> int:
    """Count the first octets that are equal. Prefixes mostly differ only near their ends."""
    while most and (prefix[most - 1] != other[most - 1] or not prefix.startswith(other[:most])):
        most -= 1
    return most
