"""Learns that links fall silent for a moment, so that routes stay where moving saves nothing."""

from collections import deque
from typing import Final

from agents.babel.link.quality import MARGIN

_MEMORY: Final = 1800.0  # A stall is remembered for so many seconds.
_SHORT: Final = 0.4  # A shorter outage is over before another route would be ready.
# A question meets a stall at some point of it, and so sees only the rest.
_UNSEEN_FACTOR: Final = 4
_MOST_UNSEEN: Final = 0.3


class Stalls:
    """The latest stalls of one link, or of all links of a router."""

    def __init__(self) -> None:
        # Each has its time and its length.
        self._held: deque[tuple[float, float]] = deque(maxlen=8)
        self._silences: deque[tuple[float, float]] = deque(maxlen=8)

    def note_late_answer(self, seconds: float, now: float) -> None:
        """Take by how much an answer was late. The link has then held packets, and lost none."""
        if seconds > MARGIN:
            self._held.append((now, seconds))

    def note_silence(self, seconds: float, now: float) -> None:
        """Take how long a neighbour was silent once it was asked, beyond the round trip."""
        if seconds > MARGIN:
            self._silences.append((now, seconds))

    def patience(self, now: float) -> float:
        """Return the seconds by which to wait longer for an answer."""
        silence = _longest(self._silences, now)
        lossy = min(_whole(silence), _SHORT) if silence < _SHORT else 0.0
        return max(_whole(_longest(self._held, now)), lossy)


def _longest(stalls: deque[tuple[float, float]], now: float) -> float:
    return max((seconds for time, seconds in stalls if now - time < _MEMORY), default=0.0)


def _whole(seen: float) -> float:
    return min(_UNSEEN_FACTOR * seen, seen + _MOST_UNSEEN)
