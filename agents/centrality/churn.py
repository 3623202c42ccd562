"""How restless the routes are, which decides how much of the extension's work is worth doing."""

import enum
import math
from typing import Final

_HALF_LIFE: Final = 8.0
_SHORTEST_QUIET: Final = 0.6


class Weather(enum.Enum):
    CHURNING = enum.auto()  # Only large changes are sent.
    QUIET = enum.auto()  # All changes are sent, within the budget.
    STILL = enum.auto()  # All changes are sent, without a budget.


class Churn:
    """Judges whether routes are quiet. The more they have changed, the longer a pause must be."""

    def __init__(self, update_interval: float, now: float) -> None:
        self._still_after = max(2 * update_interval, _SHORTEST_QUIET)
        self._busy_seconds = 0.0  # A fading count of the seconds that had a change.
        self._counted_at = -math.inf
        self.quiet_at = self.still_at = now + self._still_after

    def note_change(self, now: float) -> None:
        if now >= self._counted_at + 1:
            self._busy_seconds *= 0.5 ** ((now - self._counted_at) / _HALF_LIFE)
            self._busy_seconds += 1
            self._counted_at = now
        pause = max((self._busy_seconds / 4) ** 2, _SHORTEST_QUIET)
        self.quiet_at = now + min(pause, self._still_after)
        self.still_at = now + self._still_after

    def weather(self, now: float) -> Weather:
        if now < self.quiet_at:
            return Weather.CHURNING
        return Weather.QUIET if now < self.still_at else Weather.STILL
