"""Asks a neighbour whether it is still there, by acknowledgement requests (section 3.3).

The probes are timed by the link's own round trip, and a lossy link gets more of them. If all go
unanswered, the link is only avoided. It is lost no sooner than missing hellos would lose it.
"""

import math
from collections import deque
from typing import Final

from agents.babel.lag import Lag
from agents.babel.link.interface import Interface
from agents.babel.pacing import Allowance
from agents.babel.wire import encoder

HALF_LIFE: Final = 40  # base hello intervals, in which what a link has taught fades by half
MARGIN: Final = 0.01  # for a neighbour to wake up and send

_FEWEST_PROBES: Final = 3
_MOST_PROBES: Final = 32
_FALSE_ALARM: Final = 1e-4  # the chance that a working link loses them all
_MOST_MARGIN: Final = 1.0
_SHORT_STALL: Final = 0.4  # a detour would be ready only as it ends
_BACK_OFF: Final = 0.25  # later probes are this share of the silence apart
_PROBES_TO_TELL: Final = 2  # of those, before the neighbour is told that it is not heard
_WIRED_HOLD: Final = 2.5  # base hello intervals until the link is lost
_WIRELESS_HOLD: Final = 8.5
_SHORTEST_HOLD: Final = 8  # time-outs

_UNKNOWN_ROUND_TRIP: Final = 0.5
_ROUND_TRIPS_KEPT: Final = 4
_SPREAD: Final = 1.25  # a round trip may be this much longer than the shortest
_FIRST_SAMPLE_GAP: Final = 0.5
_LAST_SAMPLE_GAP: Final = 600.0


def attempts_needed(loss: float, chance: float) -> int:
    """Return how many questions all go unanswered only by that chance, at this loss each way."""
    return math.ceil(math.log(chance) / math.log(1 - (1 - loss) ** 2))


class Prober:
    def __init__(self, interface: Interface, address: bytes, lag: Lag, now: float) -> None:
        self.asking = False
        self.avoided = self.unheard = self.lost = self.given_up = False  # in this order
        self._interface, self._address, self._lag = interface, address, lag
        self._began = self._probe_at = math.inf
        self._needed = self._sent = self._number = 0
        self._unanswered: dict[int, float] = {}  # when each was sent, by its number
        self._round_trips: deque[float] = deque(maxlen=_ROUND_TRIPS_KEPT)
        self._margin = Allowance(MARGIN, _MOST_MARGIN, HALF_LIFE * interface.timers.hello)
        self._sample_gap = _FIRST_SAMPLE_GAP
        self._sample_at = now + _FIRST_SAMPLE_GAP

    @property
    def due(self) -> float:
        return self._probe_at if self.asking else self._sample_at

    @property
    def round_trip(self) -> float:
        return min(self._round_trips, default=_UNKNOWN_ROUND_TRIP)

    def timeout(self, now: float) -> float:
        """Return how long an answer may take. Routers that share a host or a storm lag alike."""
        return _SPREAD * self.round_trip + self._margin.at(now) + 2 * self._lag.recent

    def start(self, now: float, loss: float) -> None:
        """Begin to ask, on a link that loses this share of its packets each way."""
        if not self.asking:
            needed = attempts_needed(loss, _FALSE_ALARM)
            self._needed = min(max(needed, _FEWEST_PROBES), _MOST_PROBES)
            self.asking, self._sent = True, 0
            self._began = self._probe_at = now

    def stop(self, now: float) -> None:
        """End the asking. A stall too short to be worth a detour is waited out next time."""
        stall = now - self._began - self.round_trip
        if self.avoided and stall < _SHORT_STALL:
            self._margin.raise_to(stall, now)
        self.asking = self.avoided = self.unheard = self.lost = self.given_up = False

    def hear_ack(self, number: int, now: float) -> None:
        """Learn from the first answer to a round of probes."""
        if (sent_at := self._unanswered.get(number)) is None:
            return
        self._unanswered.clear()
        sample, usual = now - sent_at, self.round_trip
        if sample > self.timeout(now):
            self._margin.double(now)
        known = bool(self._round_trips) and usual / _SPREAD <= sample <= usual * _SPREAD + MARGIN
        if known or sample < MARGIN / 2:
            self._sample_gap = _FIRST_SAMPLE_GAP
            self._sample_at = now + _LAST_SAMPLE_GAP
        else:
            self._sample_at = min(self._sample_at, now + self._sample_gap)
        self._round_trips.append(sample)

    def handle_timer(self, now: float, excused_until: float) -> None:
        """Send the probe that is due. The link is not avoided before `excused_until`."""
        if not self.asking:
            self._send(now)
            self._sample_gap = min(2 * self._sample_gap, _LAST_SAMPLE_GAP)
            self._sample_at = now + self._sample_gap
        elif self._sent < self._needed:
            self._send(now)
            self._probe_at = now + (self._gap if self._sent < self._needed else self.timeout(now))
        elif now < excused_until:
            self._probe_at = excused_until
        else:
            self._keep_asking(now)

    @property
    def _gap(self) -> float:
        """The time between probes. Were it much below the round trip, most would be needless."""
        return max(MARGIN, self.round_trip / 2)

    def _keep_asking(self, now: float) -> None:
        """Go on ever more slowly, so that a link which comes back is soon in use again."""
        timers, silence = self._interface.timers, now - self._began
        hellos = _WIRELESS_HOLD if self._interface.config.wireless else _WIRED_HOLD
        lost_at = self._began + max(hellos * timers.hello, _SHORTEST_HOLD * self.timeout(now))
        self.avoided, self.unheard = True, self._sent >= self._needed + _PROBES_TO_TELL
        self.lost |= self.unheard and now >= lost_at
        self.given_up = self.lost and silence > timers.short_absence
        self._send(now)
        self._probe_at = now + max(self._gap, _BACK_OFF * silence)
        if now < lost_at:
            self._probe_at = min(self._probe_at, lost_at)

    def _send(self, now: float) -> None:
        self._sent, self._number = self._sent + 1, (self._number + 1) & 0xFFFF
        if len(self._unanswered) >= _MOST_PROBES:
            del self._unanswered[next(iter(self._unanswered))]
        self._unanswered[self._number] = now
        # babeld holds its answer back for most of the time that the request allows.
        request = encoder.ack_request(self._number, MARGIN * self._interface.slowdown)
        self._interface.send_to(self._address, request)
