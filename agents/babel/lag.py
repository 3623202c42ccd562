"""What a router knows of its own lateness, so that it does not blame its neighbours for it.

Taking a live neighbour for dead costs route changes, which make every router later still. So
the clock by which neighbours and routes expire stops while this router is not running, and for
a while afterwards it is patient: routers that share a host or a storm are late together.
"""

import math

_TOLERATED = 0.05  # an idle host is often this late
_MOST = 2.0
_HALF_LIFE = 1.0
_STRAIN_HALF_LIFE = 3.0
_PATIENCE_FACTOR = 2
# In a storm of route changes on a slow host, a hub waits many times as long as its neighbours.
_STORM_FACTOR = 10
_STORM_PAUSE = 3.0
_MOST_PATIENCE = 4.0
_ROUNDING = 1e-6


class Lag:
    def __init__(self, now: float) -> None:
        self.recent = 0.0  # the worst recent delay, fading
        self.strain = 0.0  # the same, fading slowly: how much to hold back work that can wait
        self.patience = 0.0  # how much longer than usual a hello may take; mostly 0
        self.expected_at = math.inf  # when the router has asked to be woken
        self.routes_moved_at = -math.inf
        self._lost = 0.0
        self.awake_at = self._noted_at = now
        self._last_step = 0.0

    @property
    def excess(self) -> float:
        return max(self.recent - _TOLERATED, 0.0)

    @property
    def is_strained(self) -> bool:
        return self.strain > _TOLERATED

    def wake(self, now: float) -> float:
        """Account for the time since the last call, and read the clock that stops."""
        if now != self.awake_at:
            self._last_step, self.awake_at = now - self.awake_at, now
            delay, self.expected_at = min(now - self.expected_at, self._last_step), math.inf
            if delay > _TOLERATED:
                self._lost += delay
                self._last_step -= delay
            if delay > _ROUNDING or self.recent:
                self.note(delay, now)
        return now - self._lost

    def note(self, delay: float, now: float) -> None:
        """Report that some work took, or waited, this long."""
        delay, elapsed, self._noted_at = min(delay, _MOST), now - self._noted_at, now
        self.recent = max(self.recent * 0.5 ** (elapsed / _HALF_LIFE), delay)
        self.strain = max(self.strain * 0.5 ** (elapsed / _STRAIN_HALF_LIFE), delay)
        self.patience = _PATIENCE_FACTOR * self.excess
        if self.is_strained and now < self.routes_moved_at + _STORM_PAUSE:
            self.patience = max(self.patience, min(_STORM_FACTOR * self.strain, _MOST_PATIENCE))

    def note_deafness(self, now: float) -> None:
        """Packets went unread. The clock only slows, so that a flood cannot hide a failure."""
        self.wake(now)
        self._lost += 0.9 * self._last_step
        self._last_step = 0.0
        self.note(_MOST / 4, now)

    def real_time(self, clock: float) -> float:
        """When the clock that stops will show this time, if it does not stop again."""
        return clock + self._lost + _ROUNDING if self._lost or self.patience else clock
