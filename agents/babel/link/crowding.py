"""Makes a link dearer while its queue overflows, until enough traffic has found other ways.

The cost rises in small steps, so that the paths with an equally short way round move first. It
falls only slowly, or the traffic would swing between two links.
"""

import math
from typing import Final

_STEP: Final = 0.25  # This is a share of the link's nominal cost.
# A longer way fills more links than it relieves, so the cost stays below that of one more hop.
_MOST_STEPS: Final = 3
# These times are in base hello intervals.
_BETWEEN_RISES: Final = 4
_BETWEEN_FALLS: Final = 120


class Crowding:
    def __init__(self) -> None:
        self._steps = 0
        self._rose_at = self._needed_at = -math.inf

    def cost(self, nominal: int) -> int:
        return int(self._steps * _STEP * nominal)

    def note_overflow(self, hello: float, now: float) -> None:
        if self._steps < _MOST_STEPS and now >= self._rose_at + _BETWEEN_RISES * hello:
            self._steps += 1
            self._rose_at = now
        self._needed_at = now

    def fade(self, hello: float, now: float) -> None:
        if self._steps and now >= self._needed_at + _BETWEEN_FALLS * hello:
            self._steps -= 1
            self._needed_at = now
