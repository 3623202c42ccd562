"""What a router tells all the others about itself, and its encoding."""

import struct
from typing import NamedTuple

from agents.centrality.exchange.wire import pack_float, unpack_float

MAX_LOAD = 1e12
MAX_LISTED_LINKS = 100

_HEAD = struct.Struct("!BHB")
_BORDER = _GATEWAY = 0x80
_ENDS = 0x40
_MAX_HALF_FLOAT = 65504.0
_LEAST_HALF_FLOAT = 2.0**-14
# Seven failures in ten are of a link, and a map has about 1.4 links for each router. So one
# router fails this often for each failure of one link.
_ROUTER_FAILURES = 0.6


class Record(NamedTuple):
    """What one router tells all the others about itself, so that each can share out the hellos."""

    load: float  # The traffic between other routers that it forwards.
    weight: float  # The traffic that it sends to each other router.
    degree: int  # The number of interfaces whose hello interval it tunes.
    # How much hellos matter on those of its links that have a way round; see `urgency`.
    urgencies: tuple[float, ...] = ()
    border: bool = False  # It has a neighbour without the extension.
    # Only a router that was told its traffic has these: how much starts or ends there, and whether
    # it announces a default route.
    ends: float | None = None
    gateway: bool = False

    @property
    def urgency(self) -> float:
        return sum(self.urgencies, 0.0)

    def encode(self) -> bytes:
        load = pack_float(self.load)
        weight = pack_float(self.weight)
        count = len(self.urgencies)
        head = _HEAD.pack(len(load) << 4 | len(weight), self.degree, count | _BORDER * self.border)
        encoded = head + load + weight + struct.pack(f"!{count}e", *self.urgencies)
        if self.ends is None:
            return encoded
        ends = pack_float(self.ends)
        return encoded + bytes([_GATEWAY * self.gateway | _ENDS | len(ends)]) + ends

    @classmethod
    def decode(cls, data: bytes) -> "Record | None":
        """Read a record, or return None. Octets after the known fields are for later versions."""
        if len(data) < _HEAD.size:
            return None
        sizes, degree, count = _HEAD.unpack_from(data)
        border, count = divmod(count, _BORDER)
        weight_at = _HEAD.size + (sizes >> 4)
        urgencies_at = weight_at + (sizes & 15)
        if count > degree or len(data) < urgencies_at + 2 * count:
            return None
        load = bounded(unpack_float(data[_HEAD.size : weight_at]))
        weight = bounded(unpack_float(data[weight_at:urgencies_at]))
        urgencies = struct.unpack_from(f"!{count}e", data, urgencies_at)
        record = cls(load, weight, degree, tuple(map(bounded, urgencies)), bool(border))
        flags, *rest = data[urgencies_at + 2 * count :] or [0]
        if not flags & _ENDS or len(rest) < flags & 15:
            return record
        ends = bounded(unpack_float(bytes(rest[: flags & 15])))
        return record._replace(ends=ends, gateway=bool(flags & _GATEWAY))


def bounded(value: float) -> float:
    """Force any float, NaN too, into the plausible range."""
    return min(value, MAX_LOAD) if value > 0 else 0.0


def urgency(round_link: float, round_router: float, *, has_way_round: bool) -> float:
    """Weigh the traffic that arrives on a link by the failures that it could be routed round.

    Args:
        round_link: The traffic that could take another way if the link failed.
        round_router: The same if the router at which it arrives failed.
        has_way_round: Then the result is never zero, as there may be traffic that nobody told of.

    Returns:
        The square root, rounded as on the wire so that all routers use the same number.
    """
    root = min((round_link + _ROUTER_FAILURES * round_router) ** 0.5, _MAX_HALF_FLOAT)
    root = max(root, _LEAST_HALF_FLOAT if has_way_round else 0.0)
    return float(struct.unpack("!e", struct.pack("!e", root))[0])
