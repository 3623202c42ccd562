"""What a router tells all the others about itself, and its encoding."""

import struct
from typing import NamedTuple

MAX_LOAD = 1e12
MAX_LISTED_LINKS = 100

_HEAD = struct.Struct("!dfHB")
_MAX_HALF_FLOAT = 65504.0


class Record(NamedTuple):
    load: float
    weight: float  # the traffic that it sends to each other router
    degree: int  # the links whose hello interval it tunes
    # Square roots of the detour load on those of its links that have any.
    urgencies: tuple[float, ...] = ()

    def encode(self) -> bytes:
        count = len(self.urgencies)
        head = _HEAD.pack(self.load, self.weight, self.degree, count)
        return head + struct.pack(f"!{count}e", *self.urgencies)

    @classmethod
    def decode(cls, data: bytes) -> "Record | None":
        """Octets after the known fields are for later versions, and ignored."""
        if len(data) < _HEAD.size:
            return None
        load, weight, degree, count = _HEAD.unpack_from(data)
        if count > degree or len(data) < _HEAD.size + 2 * count:
            return None
        urgencies = struct.unpack_from(f"!{count}e", data, _HEAD.size)
        return cls(bounded(load), bounded(weight), degree, tuple(map(bounded, urgencies)))


def bounded(value: float) -> float:
    """Force any float, NaN too, into the plausible range."""
    return min(value, MAX_LOAD) if value > 0 else 0.0


def urgency(detour_load: float) -> float:
    """Rounded as on the wire, so that every router divides the budget from the same numbers."""
    root = min(detour_load**0.5, _MAX_HALF_FLOAT)
    return float(struct.unpack("!e", struct.pack("!e", root))[0])
