"""Measures the data that a router really sends and receives, so that nobody need type it in.

The rates change seldom, since each change makes all routers work out their hello intervals anew.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Final, NamedTuple

from agents.babel.link.interface import Interface, PacketCounts
from agents.centrality.load import differs_much

MEMORY: Final = 30  # A rate is averaged over so many update intervals.
# So many packets a second are added to each rate, or an idle network would follow stray packets.
_FLOOR: Final = 1.0


class Rates(NamedTuple):
    """The data packets a second on one interface."""

    received: float = _FLOOR
    sent: float = _FLOOR


class _Average:
    """A counter's mean rate, in which older seconds count less."""

    def __init__(self, count: int) -> None:
        self.rate = _FLOOR
        self.count = count
        self._packets = self._seconds = 0.0

    def add(self, count: int, seconds: float, memory: float) -> None:
        fading = math.exp(-seconds / memory)
        # A counter starts again when its device is made anew.
        self._packets = self._packets * fading + max(count - self.count, 0)
        self._seconds = self._seconds * fading + seconds
        rate = _FLOOR + self._packets / self._seconds
        if differs_much(self.rate, rate):
            self.rate = rate


class Meter:
    def __init__(self) -> None:
        self.rates: dict[Interface, Rates] = {}
        self.due = self._read_at = -math.inf
        self._averages: dict[Interface, tuple[_Average, _Average]] = {}

    def read(
        self,
        interfaces: Iterable[tuple[Interface, bool]],
        counts: Mapping[int, PacketCounts],
        interval: float,
        now: float,
    ) -> bool:
        """Take the counters, and say whether a rate has changed.

        Each interface comes with whether its link is up. One that is down keeps its rates, as its
        traffic will come back with it.
        """
        averages = {}
        for interface, is_up in interfaces:
            if counted := counts.get(interface.config.index):
                own = interface.packets
                data = counted.received - own.received, counted.sent - own.sent
                known = self._averages.get(interface)
                averages[interface] = known or (_Average(data[0]), _Average(data[1]))
                for average, count in zip(averages[interface], data, strict=True):
                    if known and is_up:
                        average.add(count, now - self._read_at, MEMORY * interval)
                    average.count = count
        before = self.rates
        self.rates = {each: Rates(pair[0].rate, pair[1].rate) for each, pair in averages.items()}
        self._averages = averages
        self._read_at = now
        self.due = now + interval
        return self.rates != before
