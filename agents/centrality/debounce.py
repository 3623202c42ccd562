"""A timer that waits for a burst of changes to end."""

import math


class Debounce:
    """Falls due `quiet` seconds after the last touch, but within `limit` of the first."""

    __slots__ = ("_latest", "_limit", "_quiet", "due")

    def __init__(self, quiet: float, limit: float) -> None:
        self._quiet, self._limit = quiet, limit
        self.due = self._latest = math.inf

    def touch(self, now: float) -> None:
        if self._latest == math.inf:
            self._latest = now + self._limit
        self.due = min(now + self._quiet, self._latest)

    def fire(self, now: float) -> bool:
        if now < self.due:
            return False
        self.due = self._latest = math.inf
        return True
