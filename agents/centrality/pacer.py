"""When the extension may have the processor. It comes last, after hellos and routes."""

import math
from collections.abc import Callable
from typing import Final

from agents.babel.config import Timers
from agents.babel.lag import Lag
from agents.babel.link.interface import Interface
from agents.centrality.churn import Churn

_PACE: Final = 0.1  # The seconds between two rounds.
# After routes have changed, the extension waits for so many seconds. The repair needs the
# processor, and if the failure is brief then the routes return and there is nothing to do.
_HOLD: Final = 2.5
_LONGEST_HOLD_WHEN_IDLE: Final = 8.0
_LONGEST_HOLD_WHEN_BUSY: Final = 0.5
_LONGEST_HOLD_WHEN_STRAINED: Final = 30.0
_MANY_MOVES: Final = 50  # The changing costs of lossy links move fewer routes than this.
_LONGEST_RIDE: Final = 1.5  # Entries wait for a hello that is at most so many base intervals away.
_USUAL_LAG: Final = 0.02
_MOST_SLOWNESS: Final = 12.0


class Pacer:
    def __init__(self, timers: Timers, lag: Lag, now: float) -> None:
        self.churn = Churn(timers.update, now)
        self.wireless = False  # On a radio, entries wait for a hello at each hop.
        self.is_frugal = False  # Entries wait for a hello on wires too, to save packets.
        self.timers = timers
        self._lag = lag
        self._next_round = now
        self._held_since = self._changed_at = math.inf
        self._longest_hold = 0.0
        self._moved = 0  # The routes that have changed since the last round.

    @property
    def slowness(self) -> float:
        """By how much all waits are longer, because the host is slow."""
        return min(max(self._lag.strain / _USUAL_LAG, 1.0), _MOST_SLOWNESS)

    @property
    def hop_time(self) -> float:
        """How long news may take from one router to the next."""
        hellos = 1.0 if self.wireless else 0.5 if self.is_frugal else 0.0
        return max(_PACE * self.slowness, hellos * self.timers.hello)

    @property
    def is_holding(self) -> bool:
        return self._held_since != math.inf

    @property
    def round_at(self) -> float:
        """The earliest time for the next round of work."""
        if not self.is_holding:
            return self._next_round
        if self._lag.is_strained and self._moved >= _MANY_MOVES:
            end = min(self.churn.quiet_at, self._held_since + _LONGEST_HOLD_WHEN_STRAINED)
        else:
            end = min(self._changed_at + _HOLD, self._held_since + self._longest_hold)
        return max(end, self._next_round)

    def waits_for_hello(self, interface: Interface, now: float) -> bool:
        """Say whether entries should leave with the next hello, which must then be near."""
        return self.is_frugal and interface.hellos.due < now + _LONGEST_RIDE * self.timers.hello

    def routes_changed(self, now: float, moved: int, *, idle: bool) -> None:
        """Put off the next round. If work is under way, only briefly, or it might never end."""
        self.churn.note_change(now)
        self._changed_at = now
        self._moved += moved
        if not self.is_holding:
            self._held_since = now
            self._longest_hold = _LONGEST_HOLD_WHEN_IDLE if idle else _LONGEST_HOLD_WHEN_BUSY

    def begin_round(self) -> None:
        self._held_since = math.inf
        self._moved = 0

    def end_round(self, now: float) -> None:
        self._next_round = now + _PACE * self.slowness


class Debounce:
    """Delays an action until a wave of changes has passed.

    The wave has settled once routes are quiet, and nothing has changed for the time that a message
    needs for some `hops`. Until then, the action is due once in `limit()` seconds.
    """

    def __init__(self, pacer: Pacer, hops: int, limit: Callable[[], float]) -> None:
        self._pacer = pacer
        self._hops = hops
        self._limit = limit
        self._ends_at = self._latest = self._touched_at = math.inf

    @property
    def due(self) -> float:
        return min(self._settles_at, self._latest)

    def touch(self, now: float) -> None:
        if self._latest == math.inf:
            self._latest = now + self._limit()
        elif now == self._touched_at:
            return
        self._ends_at = now + self._hops * self._pacer.hop_time
        self._touched_at = now

    def fire(self, now: float) -> bool:
        """Call when it is due. True if it has settled; if not, it will be due again."""
        settled = now >= self._settles_at
        if settled:
            self._ends_at = self._latest = math.inf
        else:
            self._latest = now + self._limit()
        return settled

    @property
    def _settles_at(self) -> float:
        return max(self._ends_at, self._pacer.churn.quiet_at)
