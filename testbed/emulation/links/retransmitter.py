"""Sends TCP's lost segments again, by the virtual clock.

The kernel would do that by real time, in which a wait of 0.2 s may take minutes of the network's.
So its own timers are set far out, and whatever it still repeats is dropped. The waits here are
those of Linux. It has no fast retransmit, so a loss always costs at least the first of them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from analysis.network.frames import Segment

_FIN = 0x01
_SYN = 0x02
_RESET = 0x04
_ACK = 0x10
_FIRST_WAIT = 0.2  # It comes on top of the round trip.
_FIRST_WAIT_TO_CONNECT = 1.0
_LONGEST_WAIT = 120.0
_MOST_TRIES = 15
_NUMBERS = 1 << 32

_Ends = tuple[tuple[bytes, int], tuple[bytes, int]]


@dataclass
class _Stream:
    """One direction of a connection."""

    inlet: str
    first: int  # The sequence number of its opening.
    sent: int = 0  # The sequence numbers that it has used since.
    unacknowledged: list[tuple[int, bytes]] = field(default_factory=list)  # Each with its end.
    wait: float = 0.0
    tries: int = 0
    due: float = math.inf

    def place_of(self, number: int) -> int:
        return (number - self.first) % _NUMBERS


class Retransmitter:
    def __init__(self, longest_round_trip: float) -> None:
        self._first_wait = _FIRST_WAIT + longest_round_trip
        self._streams: dict[tuple[str, _Ends], _Stream] = {}
        self._waiting: dict[tuple[str, _Ends], _Stream] = {}

    @property
    def next_at(self) -> float:
        return min((stream.due for stream in self._waiting.values()), default=math.inf)

    def admits(self, segment: Segment, frame: bytes, inlet: str, now: float) -> bool:
        """Keep a frame that a router sends, unless it is the kernel's own repetition."""
        key = inlet, (segment.source, segment.destination)
        stream = self._streams.get(key)
        if segment.flags & _SYN and not (stream and stream.first == segment.number):
            self._forget(key)
            stream = self._streams[key] = _Stream(inlet, segment.number)
        if segment.flags & _RESET:
            self._forget(key)
            return True
        length = len(segment.data) + bool(segment.flags & _SYN) + bool(segment.flags & _FIN)
        if not (stream and length):
            return True
        if (end := stream.place_of(segment.number) + length) <= stream.sent:
            return False
        stream.sent = end
        stream.unacknowledged.append((end, frame))
        if key not in self._waiting:
            self._waiting[key] = stream
            self._restart(stream, now, _FIRST_WAIT_TO_CONNECT if segment.flags & _SYN else 0.0)
        return True

    def note_arrival(self, segment: Segment, outlet: str, now: float) -> None:
        """Let go of what a segment acknowledges, now that it has reached a router."""
        key = outlet, (segment.destination, segment.source)
        if segment.flags & _RESET:
            self._forget(key)
        elif segment.flags & _ACK and (stream := self._waiting.get(key)):
            reached = stream.place_of(segment.acknowledged)
            left = [(end, frame) for end, frame in stream.unacknowledged if end > reached]
            if reached <= stream.sent and len(left) < len(stream.unacknowledged):
                stream.unacknowledged = left
                self._restart(stream, now)
                if not left:
                    del self._waiting[key]

    def due(self, now: float) -> Iterator[tuple[str, bytes]]:
        """Yield the frames to send again, each with the device on which it came in."""
        for key, stream in list(self._waiting.items()):
            if stream.due > now:
                continue
            yield from ((stream.inlet, frame) for _, frame in stream.unacknowledged)
            stream.tries += 1
            stream.wait = min(2 * stream.wait, _LONGEST_WAIT)
            stream.due = now + stream.wait
            if stream.tries == _MOST_TRIES:
                self._forget(key)

    def _restart(self, stream: _Stream, now: float, least_wait: float = 0.0) -> None:
        stream.tries = 0
        stream.wait = max(self._first_wait, least_wait)
        stream.due = now + stream.wait

    def _forget(self, key: tuple[str, _Ends]) -> None:
        self._streams.pop(key, None)
        self._waiting.pop(key, None)
