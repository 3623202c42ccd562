"""Reads the updates of a packet, whose TLVs each depend on those before (section 4.5)."""

import math
from typing import Final

from agents.babel.compiling import mypyc_attr
from agents.babel.wire import message as m
from agents.babel.wire.fields import ADDRESS_SIZE, is_usable, read_address, read_prefix, tlvs

_HEAD: Final = 10  # The octets of an Update TLV before its prefix.


@mypyc_attr(acyclic=True)
class UpdateReader:
    """Its attributes are those of the update last read, so that no object is made for each."""

    def __init__(self, source: bytes, slowdown: float) -> None:
        self.prefix: m.Prefix | None = None  # None retracts everything.
        self.router_id = self.next_hop = b""
        self.seqno = self.metric = 0
        self.interval = 0.0
        self.doubted = False  # This retraction leaves the route as a last resort.
        self._ticks_a_second = 100 * slowdown
        # There is one for each address encoding.
        self._default_prefixes = [b""] * (m.AE_V4_VIA_V6 + 1)
        self._ipv4_next_hop = b""
        self._ipv6_next_hop = source

    def update(self) -> m.Update:
        if self.prefix is None:
            return m.Update(None, b"", self.seqno, self.metric, 0.0, b"")
        metric = m.LAST_RESORT if self.doubted else self.metric
        return m.Update(
            self.prefix, self.router_id, self.seqno, metric, self.interval, self.next_hop
        )

    def read(self, kind: int, data: bytes, start: int, end: int) -> bool:
        """Read a Router-Id, Next Hop or Update TLV. Return True if it completes an update."""
        if kind == m.UPDATE:
            return end - start >= _HEAD and self._read_update(data, start, end)
        if kind == m.ROUTER_ID:
            self._set_router_id(data[start:end][2:10])
        else:
            self._set_next_hop(data[start:end])
        return False

    def _set_router_id(self, router_id: bytes) -> None:
        self.router_id = router_id if m.is_router_id(router_id) else b""

    def _set_next_hop(self, value: bytes) -> None:
        size = ADDRESS_SIZE.get(value[0]) if value else None
        if not size or len(value) < 2 + size:
            return
        if value[0] == m.AE_IPV4:
            self._ipv4_next_hop = read_address(value[0], value[2:])
        else:
            self._ipv6_next_hop = read_address(value[0], value[2:])

    def _read_update(self, data: bytes, start: int, end: int) -> bool:
        encoding = data[start]
        flags = data[start + 1]
        length = data[start + 2]
        omitted = data[start + 3]
        ticks = data[start + 4] << 8 | data[start + 5]
        self.seqno = data[start + 6] << 8 | data[start + 7]
        self.metric = data[start + 8] << 8 | data[start + 9]
        if encoding == m.AE_WILDCARD:
            self.prefix = None
            is_retraction = self.metric == m.INFINITY and not length and not omitted
            return is_retraction and is_usable(data[start:end], _HEAD)

        size = (length + 7) >> 3
        prefix_end = start + _HEAD + max(size - omitted, 0)
        if prefix_end > end or encoding > m.AE_V4_VIA_V6:
            return False
        default = self._default_prefixes[encoding]
        if omitted > len(default):
            return False
        octets = default[: min(omitted, size)] + data[start + _HEAD : prefix_end]
        self.prefix = prefix = read_prefix(encoding, length, octets)
        if prefix is None:
            return False
        if flags & m.SETS_PREFIX:
            self._default_prefixes[encoding] = prefix[:-1]
        if flags & m.SETS_ROUTER_ID:
            self._set_router_id(prefix[8:16] if len(prefix) == 17 else bytes(4) + prefix[:4])
        if prefix_end != end and not is_usable(data[start:end], prefix_end - start):
            return False

        may_be_doubted = self.metric == m.INFINITY and prefix_end != end
        self.doubted = may_be_doubted and m.DOUBTED in tlvs(data[prefix_end:end])
        self.next_hop = self._ipv4_next_hop if encoding == m.AE_IPV4 else self._ipv6_next_hop
        self.interval = math.inf if ticks == 0xFFFF else ticks / self._ticks_a_second
        is_complete = len(self.router_id) > 0 and len(self.next_hop) > 0 and ticks > 0
        return is_complete or self.metric == m.INFINITY
