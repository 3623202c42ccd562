"""When an interface sends its hellos (section 3.4.1)."""

import math
from collections.abc import Sequence
from typing import Final

from agents.babel.pacing import TokenBucket

_SMALL_CHANGE: Final = 0.05
_GREETING_GAP: Final = 0.1
# A greeting is an extra hello for a link that comes up. So many bring it up twice. Without a limit,
# a link that flaps would send more hellos than its policy allows.
_GREETINGS_AT_ONCE: Final = 6
_HELLOS_FOR_A_GREETING: Final = 25


class HelloSchedule:
    """Hellos leave at whole intervals from an origin, so equal intervals share a wake-up."""

    def __init__(self, interval: float, now: float, *, origin: float, seqno: int) -> None:
        self.interval = self._announced = interval
        self.due = now
        self.sent_at = -math.inf
        self._origin = origin
        self._seqno = seqno
        self._tick = now  # The time of the next regular hello.
        self._last_tick = -math.inf
        self._greetings = TokenBucket(1 / (_HELLOS_FOR_A_GREETING * interval), _GREETINGS_AT_ONCE)

    @property
    def is_changing(self) -> bool:
        """Whether the interval differs by over 5% from the one that neighbours were last told."""
        return abs(self._announced / self.interval - 1) > _SMALL_CHANGE

    def send(self, now: float) -> tuple[int, float]:
        """Count a hello as sent, and return its seqno and its interval."""
        self._seqno = (self._seqno + 1) & 0xFFFF
        self._announced = self.interval
        self.sent_at = now
        if now >= self._tick:
            self._last_tick = self._tick
        self.due = self._tick = next_tick(self._origin, self.interval, now)
        return self._seqno, self.interval

    def greet(self, now: float) -> None:
        """Send an extra hello soon, for a link that is coming up."""
        soon = max(now, self.sent_at + _GREETING_GAP)
        if soon < self.due and self._greetings.take(now):
            self.due = soon


def retime(schedules: Sequence[HelloSchedule], interval: float, now: float) -> None:
    """Give these interfaces one interval, and keep them in step.

    The next hello announces the interval and starts its cycle, so a change costs no extra hello.
    That hello is never later than the last one promised.
    """
    if all(each.interval == interval for each in schedules):
        return
    start = max(now, min(min(each._tick, each._last_tick + interval) for each in schedules))
    for each in schedules:
        each.interval = interval
        each._origin = start
        each._tick = start
        each.due = min(each.due, start)


def next_tick(origin: float, interval: float, now: float) -> float:
    return origin + (math.floor((now - origin) / interval + 1e-6) + 1) * interval
