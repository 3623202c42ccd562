"""What a router knows of its own lateness, so that it does not blame its neighbours for it.

Taking a live neighbour for dead causes route changes, which make every router later still. So the
clock by which neighbours and routes expire stops while this router is not running. For a while
afterwards it also waits longer for hellos, since routers that share a host or a storm of route
changes are late together.
"""

import math
from typing import Final

_TOLERATED: Final = 0.05  # Even an idle host is often so many seconds late.
_MOST: Final = 2.0
_HALF_LIFE: Final = 1.0
_STRAIN_HALF_LIFE: Final = 3.0
_PATIENCE_FACTOR: Final = 2
# A storm is when routes keep changing for longer than one repair takes. A pause ends it.
_STORM_AFTER: Final = 1.5
_STORM_PAUSE: Final = 1.0
# In a storm, a router with many links waits far longer for the processor than its neighbours do.
_STORM_FACTOR: Final = 10
_MOST_PATIENCE: Final = 4.0
_ROUNDING: Final = 1e-6


class Lag:
    def __init__(self, now: float) -> None:
        self.recent = 0.0  # The worst recent delay, in seconds. It fades with time.
        # The same delay, fading more slowly. Work that can wait is held back by it.
        self.strain = 0.0
        self.overload = 0.0  # It equals `strain` in a storm, and holds back routing work too.
        self.patience = 0.0  # The extra seconds that a neighbour's hello may take. It is mostly 0.
        self.expected_at = math.inf  # The time at which the router has asked to be woken.
        self.awake_at = self._noted_at = now
        self._moving_since = self._moving_until = -math.inf
        self._lost = self._last_step = 0.0

    @property
    def is_strained(self) -> bool:
        return self.strain > _TOLERATED

    def are_routes_moving(self, now: float) -> bool:
        return now < self._moving_until

    def slack(self, now: float) -> float:
        """Return the seconds to add to the announced hello interval, as our hellos may be late."""
        if self.is_strained and self.are_routes_moving(now):
            return min(2 * _STORM_FACTOR * self.strain, _MOST_PATIENCE)
        return self.patience

    def wake(self, now: float) -> float:
        """Note how late this call is, and return the time less all that the router has lost."""
        if now != self.awake_at:
            self._last_step = now - self.awake_at
            self.awake_at = now
            delay = min(now - self.expected_at, self._last_step)
            self.expected_at = math.inf
            if delay > _TOLERATED:
                self._lost += delay
                self._last_step -= delay
            if delay > _ROUNDING or self.recent:
                self.note(delay, now)
        return now - self._lost

    def note(self, delay: float, now: float) -> None:
        """Report that some work took, or waited, this long."""
        delay = min(delay, _MOST)
        elapsed = now - self._noted_at
        self._noted_at = now
        self.recent = max(self.recent * 0.5 ** (elapsed / _HALF_LIFE), delay)
        self.strain = max(self.strain * 0.5 ** (elapsed / _STRAIN_HALF_LIFE), delay)
        storm = self._moving_since + _STORM_AFTER < now < self._moving_until
        self.overload = self.strain if storm and self.is_strained else 0.0
        patience = max(_PATIENCE_FACTOR * (self.recent - _TOLERATED), _STORM_FACTOR * self.overload)
        self.patience = min(patience, _MOST_PATIENCE)

    def note_route_work(self, now: float) -> None:
        if now > self._moving_until:
            self._moving_since = now
        # Under overload each round of changes takes longer, and so may a pause.
        self._moving_until = now + _STORM_PAUSE + _STORM_FACTOR * self.overload

    def note_deafness(self, now: float) -> None:
        """Slow the clock by which neighbours expire, because their packets may have gone unread.

        It does not stop altogether, or a flood could hide a failure.
        """
        self.wake(now)
        self._lost += 0.9 * self._last_step
        self._last_step = 0.0
        self.note(_MOST / 4, now)

    def real_time(self, clock: float) -> float:
        """Return when the clock that `wake` reads will show this time, if no more time is lost."""
        return clock + self._lost + _ROUNDING if self._lost or self.patience else clock
