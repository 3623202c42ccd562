"""One direction of a link, for the simulator and the virtual clock: if and when frames arrive."""

import math
from collections import deque
from collections.abc import Callable
from typing import Final

from analysis.network.conditions import ETHERNET_HEADER, FULL_PACKET, Conditions
from analysis.network.hops import Direction
from analysis.network.state import NetworkState

DELAY: Final = 0.001
JITTER: Final = 0.0005


class Channel:
    """A frame first waits its turn, as in Linux's token bucket, and then travels."""

    def __init__(self, conditions: Conditions, delay: float = DELAY, jitter: float = JITTER):
        """The delay and the jitter hold while the conditions state none."""
        self._usual_delay = delay
        self._usual_jitter = jitter
        self.blocked = False
        self._out_until = 0.0
        self._departures: deque[float] = deque()  # of the frames that wait
        self._full_at = 0.0  # when the bucket will have all its tokens again
        self._last_arrival = 0.0
        self.set(conditions)

    def set(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self.lost_multicasts: float = conditions.lost_multicasts
        self.lost_unicasts: float = conditions.lost_unicasts
        self.lost_data: float = conditions.lost_data
        self.largest_frame: int = ETHERNET_HEADER + (conditions.mtu or FULL_PACKET)
        self.is_queued: bool = conditions.is_queued
        self.is_slow: bool = conditions.is_queued or conditions.is_delayed
        self.is_disorderly: bool = conditions.is_disorderly
        delay = self._usual_delay if conditions.delay is None else conditions.delay
        self._delay: float = max(delay, 1e-6)
        self._jitter: float = self._usual_jitter if conditions.jitter is None else conditions.jitter

    def follow(self, state: NetworkState, direction: Direction) -> None:
        """Become what the network's state says of this direction."""
        self.blocked = state.blocks(direction)
        self._out_until = state.out_until(direction)
        self.set(state.conditions(direction))

    def is_closed(self, now: float) -> bool:
        return self.blocked or (now < self._out_until and self._conditions.outage == "drop")

    def admit(self, now: float, octets: int, to_all: bool, draw: Callable[[], float]) -> float:
        """Return when a frame leaves, or infinity if it is lost. `draw` gives random numbers."""
        loss = self.lost_multicasts if to_all else self.lost_unicasts
        if self.is_closed(now) or (loss and draw() < loss) or octets > self.largest_frame:
            return math.inf
        return self.departure(now, octets) if self.is_queued else now

    def departure(self, now: float, octets: int) -> float:
        """Queue a frame. Return when it leaves, or infinity if the queue is full."""
        waiting = self._departures
        conditions = self._conditions
        while waiting and waiting[0] <= now:
            waiting.popleft()
        if len(waiting) >= conditions.queue:
            return math.inf
        leaves = max(now, self._out_until, waiting[-1] if waiting else now)
        if conditions.rate:
            seconds_an_octet = 8 / conditions.rate
            leaves = max(leaves, self._full_at - (conditions.burst - octets) * seconds_an_octet)
            self._full_at = max(self._full_at, leaves) + octets * seconds_an_octet
        waiting.append(leaves)
        return leaves

    def arrival(self, departure: float, dice: float) -> float:
        """Return when a frame arrives, for a number from 0 to 1. Jitter does not reorder."""
        arrival = departure + self._delay + self._jitter * dice
        self._last_arrival = max(arrival, self._last_arrival)
        return self._last_arrival

    def arrivals(self, departure: float, draw: Callable[[], float]) -> list[float]:
        """Return when each copy of a frame arrives, on a link that may duplicate and reorder."""
        conditions = self._conditions
        arrival = self.arrival(departure, draw())
        if not self.is_disorderly:
            return [arrival]
        copies = 2 if draw() < conditions.duplicate else 1
        late = arrival + conditions.reorder_delay
        return [late if draw() < conditions.reorder else arrival for _ in range(copies)]
