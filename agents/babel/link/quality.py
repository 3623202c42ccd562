"""What has been measured of a link: how much it delivers, its round trip, and its stalls."""

import math
from collections import deque
from typing import Final

MARGIN: Final = 0.01  # for a neighbour to wake up and send

# A measurement ends when it has seen this many losses, or so many probes for each that it is clean.
_ENOUGH_LOSSES: Final = 32
_CLEAN_PROBES: Final = 40
_SURPRISE: Final = 1e-3  # a run of losses or of answers that is rarer shows that the link changed
_COST_OF_LOSS: Final = 3072  # so a link that loses 10% each way costs five more hops of 96
_HYSTERESIS: Final = 1.5  # a penalty moves by this factor or not at all
_UNKNOWN_ROUND_TRIP: Final = 0.5
_LATEST: Final = 4  # the round trip is the shortest of so many, as the others met a queue
_SPREAD: Final = 1.25  # a round trip may be this much longer than the shortest
_SMOOTHING: Final = 0.9  # the most that RFC 9616 recommends
_SHORT_STALL: Final = 0.4  # a detour would be ready only as it ends
_LONG_QUEUE: Final = 0.1
_MEMORY: Final = 1800.0  # of stalls, and of the shortest round trip


class Quality:
    def __init__(self) -> None:
        self.penalty = 0  # what the link's loss adds to its cost
        self.is_measuring = self.knows_round_trip = self._is_congested = False
        self.mean_round_trip = self.jitter = 0.0  # `round_trip`, and a sample's excess, smoothed
        self._probes = self._lost = self._answered_in_a_row = 0
        self._round_trips: deque[float] = deque(maxlen=_LATEST)
        self._shortest = self._shortest_at = math.inf
        self._stalls: deque[tuple[float, float]] = deque(maxlen=8)  # when, and for how long

    @property
    def loss(self) -> float:
        """The share of probes that get no answer, whichever direction loses them."""
        return self._lost / (self._probes + 1)

    @property
    def is_mute(self) -> bool:
        """Whether the link has been measured, and has passed no probe at all."""
        return self.penalty > 0 and self._lost == self._probes >= _ENOUGH_LOSSES

    @property
    def is_timed(self) -> bool:
        return bool(self._round_trips)

    @property
    def round_trip(self) -> float:
        return min(self._round_trips, default=_UNKNOWN_ROUND_TRIP)

    def timeout(self, now: float) -> float:
        """Return how long an answer may take. A habit of short stalls is waited out."""
        stalls = [seconds for time, seconds in self._stalls if now - time < _MEMORY]
        is_habit = len(stalls) > 1 and max(stalls) < _SHORT_STALL
        return _SPREAD * (self.round_trip + (max(stalls) if is_habit else 0.0)) + MARGIN

    def note_round_trip(self, seconds: float, now: float) -> None:
        if seconds < self._shortest or now > self._shortest_at + _MEMORY:
            self._shortest, self._shortest_at = seconds, now
        # What a full queue drops is not charged, as it would follow the traffic to any other link.
        self._is_congested = seconds > 2 * self._shortest + _LONG_QUEUE
        usual = self.round_trip
        agrees = bool(self._round_trips) and usual / _SPREAD <= seconds <= usual * _SPREAD + MARGIN
        self.knows_round_trip = agrees or seconds < MARGIN / 2
        self._round_trips.append(seconds)
        if len(self._round_trips) < _LATEST:  # the first few may have met a router that is starting
            self.mean_round_trip = self.round_trip
        self.mean_round_trip += (1 - _SMOOTHING) * (self.round_trip - self.mean_round_trip)
        self.jitter += (1 - _SMOOTHING) * (seconds - self.round_trip - self.jitter)

    def note_silence(self, seconds: float, now: float) -> None:
        """Take how long the neighbour took to answer when it was asked."""
        if (stall := seconds - self.round_trip) > MARGIN:
            self._stalls.append((now, stall))

    def suspect_loss(self) -> None:
        """Measure a link that has passed for clean. A lossy one is probed all the time."""
        if not (self.penalty or self.is_measuring or self._is_congested):
            self._measure_anew()

    def note_probes(self, *, lost: int, answered: int) -> None:
        """Take a run of lost probes, and the answered one that ended it, if any."""
        if answered and self._is_congested:
            self.is_measuring = False
            return
        self._answered_in_a_row = answered + (0 if lost else self._answered_in_a_row)
        chance = min(self.loss**lost, (1 - self.loss) ** self._answered_in_a_row)
        if chance < _SURPRISE and not self.is_measuring:
            self._measure_anew()
            return
        self._probes, self._lost = self._probes + lost + answered, self._lost + lost
        if self._lost >= 8 * _ENOUGH_LOSSES:  # old probes fade, so that a slow drift shows
            self._probes, self._lost = self._probes // 2, self._lost // 2
        if self._lost >= _ENOUGH_LOSSES or self._probes >= _CLEAN_PROBES * (self._lost + 1):
            self.is_measuring = False
            self._set_penalty()
        elif self._lost == self._probes == _ENOUGH_LOSSES // 4:
            self._set_penalty()  # it is plainly bad, and the rest of such a measurement is slow

    def _measure_anew(self) -> None:
        self.is_measuring, self._probes, self._lost, self._answered_in_a_row = True, 0, 0, 0

    def _set_penalty(self) -> None:
        """Charge the logarithm of the delivery, so that costs add up as chances multiply."""
        penalty = max(int(-_COST_OF_LOSS * (math.log(1 - self.loss) + 2 / _CLEAN_PROBES)), 0)
        if not self.penalty / _HYSTERESIS <= penalty <= self.penalty * _HYSTERESIS:
            self.penalty = penalty
