"""Limits that adapt over time: on how often something is done, and on how long to wait."""

import math
from typing import Final

_HALF_LIFE: Final = 40  # An allowance halves in so many hello intervals.


class TokenBucket:
    """Allows `burst` uses at once, and `rate` uses a second in the long run."""

    __slots__ = ("_burst", "_gap", "ready_at")

    def __init__(self, rate: float, burst: int) -> None:
        self._gap = 1 / rate
        self._burst = burst
        self.ready_at = -math.inf

    def take(self, now: float, tokens: float = 1.0) -> bool:
        """Use tokens, if there is at least one."""
        if now < self.ready_at:
            return False
        self.ready_at = max(self.ready_at, now - (self._burst - 1) * self._gap) + tokens * self._gap
        return True


class Allowance:
    """A margin that doubles each time it proves too small, and then fades back to its least.

    Once it has grown to fit, it is too small about once in each half-life.
    """

    __slots__ = ("_half_life", "_least", "_most", "_raised_at", "_raised_to")

    def __init__(self, least: float, most: float) -> None:
        self._least = least
        self._most = most
        self._half_life = 1.0
        self._raised_to = least
        self._raised_at = -math.inf

    def at(self, now: float) -> float:
        fading: float = 0.5 ** ((now - self._raised_at) / self._half_life)
        return max(self._raised_to * fading, self._least)

    def double(self, now: float, hello: float) -> None:
        self._raised_to = min(2 * self.at(now), self._most)
        self._raised_at = now
        self._half_life = _HALF_LIFE * hello
