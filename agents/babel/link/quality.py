"""What has been measured of a link: how much it delivers, and its round trip."""

import math
from collections import deque
from typing import Final

MARGIN: Final = 0.01  # The seconds that a neighbour needs to wake up and send.

# A measurement ends after so many losses, or once there is under one loss in so many probes.
_ENOUGH_LOSSES: Final = 32
_CLEAN_PROBES: Final = 40
_PLAINLY_BAD: Final = 8  # A link is charged at once if it loses so many, and answers none.
# A run of losses or of answers with a smaller chance shows that the link has changed.
_SURPRISE: Final = 1e-3
# A link that loses 10% each way then costs as much as five more hops of 96.
_COST_OF_LOSS: Final = 3072
_HYSTERESIS: Final = 1.5  # A penalty moves by at least this factor, or not at all.
_UNKNOWN_ROUND_TRIP: Final = 0.5
_LATEST: Final = 4  # The round trip is the shortest of the last so many, as the others met a queue.
_SPREAD: Final = 1.25  # A round trip may be longer than the shortest by this factor.
_SMOOTHING: Final = 0.9  # RFC 9616 recommends no more than this.
_LONG_QUEUE: Final = 0.1
_MEMORY: Final = 1800.0  # The shortest round trip is remembered for so many seconds.


class Quality:
    def __init__(self) -> None:
        self.penalty = 0  # What the link's loss adds to its cost.
        self.is_measuring = self.knows_round_trip = self.is_congested = False
        # The moving means of `round_trip`, and of how far a sample exceeds it.
        self.mean_round_trip = self.jitter = 0.0
        self._probes = self._lost = self._answered_in_a_row = 0
        self._round_trips: deque[float] = deque(maxlen=_LATEST)
        self._shortest = self._shortest_at = math.inf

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

    @property
    def timeout(self) -> float:
        """How long an answer may take, if nothing holds it up."""
        return _SPREAD * self.round_trip + MARGIN

    def note_round_trip(self, seconds: float, now: float) -> None:
        if seconds < self._shortest or now > self._shortest_at + _MEMORY:
            self._shortest = seconds
            self._shortest_at = now
        # Loss in a full queue gets no penalty, as all traffic would move; see `crowding`.
        self.is_congested = seconds > 2 * self._shortest + _LONG_QUEUE
        if self.is_congested and self._lost == self._probes >= _PLAINLY_BAD:
            # The probes that seemed lost were waiting in a queue that had just filled.
            self._measure_anew()
            self.is_measuring = False
            self.penalty = 0
        usual = self.round_trip
        agrees = bool(self._round_trips) and usual / _SPREAD <= seconds <= usual * _SPREAD + MARGIN
        self.knows_round_trip = agrees or seconds < MARGIN / 2
        self._round_trips.append(seconds)
        # The first few may have met a router that is starting.
        if len(self._round_trips) < _LATEST:
            self.mean_round_trip = self.round_trip
        self.mean_round_trip += (1 - _SMOOTHING) * (self.round_trip - self.mean_round_trip)
        self.jitter += (1 - _SMOOTHING) * (seconds - self.round_trip - self.jitter)

    def suspect_loss(self) -> None:
        """Start measuring a link that was taken for clean. A lossy one is probed all the time."""
        if not (self.penalty or self.is_measuring or self.is_congested):
            self._measure_anew()

    def note_probes(self, *, lost: int, answered: int) -> None:
        """Take a run of lost probes, and the answered one that ended it, if any."""
        if answered and self.is_congested:
            self.is_measuring = False
            return
        self._answered_in_a_row = answered + (0 if lost else self._answered_in_a_row)
        chance = min(self.loss**lost, (1 - self.loss) ** self._answered_in_a_row)
        if chance < _SURPRISE and not self.is_measuring:
            self._measure_anew()
            return
        self._probes = self._probes + lost + answered
        self._lost = self._lost + lost
        if self._lost >= 8 * _ENOUGH_LOSSES:  # Old probes fade, so that a slow change shows.
            self._probes = self._probes // 2
            self._lost = self._lost // 2
        if self._lost >= _ENOUGH_LOSSES or self._probes >= _CLEAN_PROBES * (self._lost + 1):
            self.is_measuring = False
            self._set_penalty()
        elif self._lost == self._probes == _PLAINLY_BAD:
            # The link is plainly bad, and measuring it to the end would take long.
            self._set_penalty()

    def _measure_anew(self) -> None:
        self.is_measuring = True
        self._probes = 0
        self._lost = 0
        self._answered_in_a_row = 0

    def _set_penalty(self) -> None:
        """Set the penalty by the logarithm of the share that arrives.

        Along a path those shares multiply, so the penalties add up as costs must.
        """
        penalty = max(int(-_COST_OF_LOSS * (math.log(1 - self.loss) + 2 / _CLEAN_PROBES)), 0)
        if not self.penalty / _HYSTERESIS <= penalty <= self.penalty * _HYSTERESIS:
            self.penalty = penalty
