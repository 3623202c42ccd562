"""Sets the hello intervals from the records, slowly enough that the total of hellos holds.

The total is right only if all routers divide it by the same records. So a router waits until its
records have stopped changing. If they never do, it moves in small steps. It then uses its own
record of one step ago, since that is the one which the others have.
"""

from typing import Final

from agents.babel.config import Timers
from agents.babel.link.hello import HelloSchedule, retime
from agents.babel.link.interface import Interface
from agents.centrality.record import Record
from agents.centrality.survey import Survey
from agents.centrality.view import Allocation, View

_STEP: Final = 0.4  # A step covers this share of the way from a link's hello rate to the right one.
_CLOSE: Final = 0.01


class Tuner:
    def __init__(self, allocate: Allocation, timers: Timers, unknown: Record) -> None:
        self.published = self._published_before = Survey(unknown, {})
        self.allocate = allocate
        self.timers = timers
        self._tuned: list[Interface] = []

    def tune(self, others: list[Record], now: float, *, settled: bool) -> None:
        own, links = self.published if settled else self._published_before
        self._published_before = self.published
        targets = dict.fromkeys(self._tuned, self.timers.hello)
        if links:
            view = View(own, list(links.values()), [own, *others])
            targets |= zip(links, self.allocate(view, self.timers), strict=True)
        groups: dict[float, list[HelloSchedule]] = {}
        self._tuned = []
        for interface, target in targets.items():
            interval = target if settled else _step(interface.hellos.interval, target)
            groups.setdefault(interface.bounded(interval), []).append(interface.hellos)
            if interval != self.timers.hello:
                self._tuned.append(interface)
        for interval, schedules in groups.items():
            retime(schedules, interval, now)


def _step(interval: float, target: float) -> float:
    """Move part of the way to a new interval. It steps in the rate, as rates must add up."""
    if abs(interval / target - 1) < _CLOSE:
        return target
    return 1 / (_STEP / target + (1 - _STEP) / interval)
