"""Finds a path that passes small packets but loses large ones, as a tunnel's may."""

import math
from typing import Final

_NARROW_COST: Final = 3072  # This is the cost of a link that loses two round trips in three.
_NARROW_GAP: Final = 60.0
_WIDE_GAP: Final = 600.0


class WidthCheck:
    """A full-size probe leaves just before a small one, and is lost if only that is answered."""

    def __init__(self) -> None:
        self.penalty = 0
        self.due = -math.inf
        self.probe = -1  # The number of the last full-size probe.
        self._is_awaited = False
        self._lost_in_a_row = 0

    def note_sent(self, number: int) -> None:
        self.probe = number
        self._is_awaited = True

    def note_large_answer(self, now: float) -> None:
        self.penalty = 0
        self._lost_in_a_row = 0
        self._is_awaited = False
        self.due = now + _WIDE_GAP

    def note_small_answer(self, enough: int, now: float) -> None:
        """Take the path for narrow once `enough` large probes in a row were lost."""
        if self._is_awaited:
            self._lost_in_a_row = self._lost_in_a_row + 1
            self._is_awaited = False
            if self.penalty or self._lost_in_a_row >= enough:
                self.penalty = _NARROW_COST
                self.due = now + _NARROW_GAP
