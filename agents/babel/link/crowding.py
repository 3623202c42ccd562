"""Makes a link dearer while its queue overflows, until enough traffic has found other ways.

The cost rises by a small step for each hello that the queue drops, so paths with an equally short
way round move first. The higher it is, the sooner a step goes again. It thus settles in proportion
to the loss, and where all ways are full they stay about equally dear.
"""

import math
from typing import Final

_STEP: Final = 0.25  # This is a share of the link's nominal cost.
# So many steps cost less than one more hop, and so fill no further link. They stay for long, or
# the traffic would swing between two links.
_FREE_STEPS: Final = 3
# These times are in base hello intervals.
_FREE_STEP_LASTS: Final = 120
_FURTHER_STEP_LASTS: Final = 60


class Crowding:
    def __init__(self) -> None:
        self._steps = 0
        self._needed_at = self._fell_at = -math.inf

    def cost(self, nominal: int) -> int:
        return int(self._steps * _STEP * nominal)

    def note_overflow(self, now: float) -> None:
        if self._steps == _FREE_STEPS:
            self._fell_at = now
        self._steps += 1
        self._needed_at = now

    def fade(self, hello: float, now: float) -> None:
        further = self._steps - _FREE_STEPS
        if further > 0:
            if now >= self._fell_at + _FURTHER_STEP_LASTS * hello / further:
                self._steps -= 1
                self._fell_at = now
        elif self._steps and now >= self._needed_at + _FREE_STEP_LASTS * hello:
            self._steps -= 1
            self._needed_at = now
