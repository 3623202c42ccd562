"""Sends a neighbour probes, which are acknowledgement requests (section 3.3).

A *question* asks a silent neighbour whether it is still there. A *sample* measures the link, and
goes only to a neighbour that is present, so that an outage does not pass for steady loss.
"""

import math
from typing import Final

from agents.babel.lag import Lag
from agents.babel.link.interface import Interface
from agents.babel.link.liveness import State
from agents.babel.link.quality import MARGIN, Quality
from agents.babel.link.width import WidthCheck
from agents.babel.wire import encoder

_FEWEST_QUESTIONS: Final = 3
_MOST_QUESTIONS: Final = 32
_FEWEST_BLOCKED: Final = 8
_LONGEST_WAIT: Final = 4.0  # The most seconds to wait for the answer to a probe.
_FALSE_ALARM: Final = 1e-4  # The accepted chance that a working link loses all the questions.
_LARGE_LOSS: Final = 0.2  # A working link is allowed to lose this share of the full-size probes.
_LEAST_GAP: Final = 0.005
# Questions to a doubted neighbour are apart by this share of its silence so far.
_BACK_OFF: Final = 0.25
# A silent neighbour is lost after so many base hello intervals, as it would be without probes.
WIRED_HOLD: Final = 2.5
_WIRELESS_HOLD: Final = 8.5
_FIRST_SAMPLE: Final = 0.5
_LONGEST_SAMPLE_GAP: Final = 600.0
# After a burst of so many, lost hellos cause at most one sample in each hello interval.
_SAMPLES_AT_ONCE: Final = 100


def attempts_needed(loss: float, chance: float) -> int:
    """Return how many attempts it takes until all of them fail with at most this chance."""
    return math.ceil(math.log(chance) / math.log(loss))


class Prober:
    def __init__(self, interface: Interface, address: bytes, quality: Quality, lag: Lag) -> None:
        self.width = WidthCheck()
        self._quality = quality
        self._interface = interface
        self._address = address
        self._lag = lag
        self._asked_at = self._ask_at = self._sampled_at = self._paid_until = -math.inf
        self.missed_hellos = 0  # So many hellos in a row are missing, though it answers probes.
        self._to_ask = self._number = 0
        # When each unanswered probe was sent, by its number.
        self._questions: dict[int, float] = {}
        self._samples: dict[int, float] = {}

    def due(self, state: State) -> float:
        if state is not State.PRESENT:
            return self._ask_at
        quality = self._quality
        if quality.is_measuring:
            unanswered = self._sampled_at - self._oldest_sample if self._samples else 0.0
            return self._sampled_at + max(self._gap, _BACK_OFF / 2 * unanswered)
        if quality.penalty or self._samples or not quality.knows_round_trip:
            return self._sampled_at + self._interface.timers.hello
        width_due = self.width.due if self._interface.full_size else math.inf
        soonest = self._sampled_at + self._interface.timers.hello
        return min(self._sampled_at + _LONGEST_SAMPLE_GAP, max(width_due, soonest))

    def follow(self, old: State, new: State, loss: float, now: float) -> None:
        """Act on a transition, on a link that loses this share of its round trips."""
        if new is State.ASKED:
            needed = attempts_needed(loss, _FALSE_ALARM)
            self._to_ask = min(max(needed, _FEWEST_QUESTIONS), _MOST_QUESTIONS)
            self._asked_at = self._ask_at = now
            self._questions = {
                n: at for n, at in self._questions.items() if now < at + _LONGEST_WAIT
            }
        elif new is State.DOUBTED:
            self._samples.clear()
            self._quality.suspect_loss()
        elif old is State.ABSENT:
            self.missed_hellos = 0
            self._sampled_at = now + _FIRST_SAMPLE - self._interface.timers.hello
        elif new is State.PRESENT and old is not State.LOST:
            self._quality.note_silence(now - self._asked_at, now)

    def are_hellos_blocked(self, loss: float) -> bool:
        """Say whether it answers probes while more hellos are missing than loss explains."""
        missed = self.missed_hellos
        return missed >= _FEWEST_BLOCKED and missed >= attempts_needed(loss, _FALSE_ALARM)

    def note_lost_hello(self, now: float) -> None:
        if self._paid_until < now + _SAMPLES_AT_ONCE * self._interface.timers.hello:
            self._quality.suspect_loss()

    def hear_ack(self, number: int, now: float) -> None:
        if number in self._questions:
            self._quality.note_round_trip(now - self._questions[number], now)
            self._questions.clear()  # Later answers may have waited behind this one.
        elif number in self._samples:
            self._quality.note_round_trip(now - self._samples[number], now)
            # A link keeps packets in order, so a sample is lost once a later one is answered.
            lost = list(self._samples).index(number)
            self._samples = dict(list(self._samples.items())[lost + 1 :])
            self._quality.note_probes(lost=lost, answered=1)
            loss = max(self._quality.loss, _LARGE_LOSS)
            self.width.note_small_answer(attempts_needed(loss, _FALSE_ALARM), now)
        elif number == self.width.probe:
            self.width.note_large_answer(now)

    def sample(self, now: float) -> None:
        while self._oldest_sample < now - _LONGEST_WAIT:
            del self._samples[next(iter(self._samples))]
            self._quality.note_probes(lost=1, answered=0)
        if self._samples and now > self._sampled_at + self._timeout(now):
            self._quality.suspect_loss()
        if self.width.due <= now and self._interface.full_size and not self._samples:
            self._interface.send_to(self._address, self._interface.padded(self._next_probe()))
            self.width.note_sent(self._number)
        self._send(self._samples, now)
        self._sampled_at = now
        self._paid_until = max(self._paid_until, now) + self._interface.timers.hello

    def is_time_up(self, state: State, now: float) -> bool:
        """Say whether a silent neighbour has been in this state for long enough."""
        if state is State.ASKED:
            return not self._to_ask
        if state is State.DOUBTED:
            return now >= self._lost_at(now)
        return now > self._asked_at + self._interface.timers.short_absence

    def ask(self, state: State, now: float) -> None:
        """Send a question. They go on ever more slowly, so a link that is back is soon in use."""
        self._send(self._questions, now)
        if state is State.ASKED:
            self._to_ask -= 1
            self._ask_at = now + (self._gap if self._to_ask else self._timeout(now))
        else:
            self._ask_at = now + max(self._gap, _BACK_OFF * (now - self._asked_at))
        if state is State.DOUBTED:
            self._ask_at = min(self._ask_at, self._lost_at(now))

    def wait_until(self, time: float) -> None:
        self._ask_at = time

    @property
    def _oldest_sample(self) -> float:
        return next(iter(self._samples.values()), math.inf)

    @property
    def _gap(self) -> float:
        """The time between probes. Were it far below the round trip, they could fill a queue."""
        return max(_LEAST_GAP, self._quality.round_trip / 4)

    def _timeout(self, now: float) -> float:
        # In a storm, the neighbour is as late as we are.
        return self._quality.timeout(now) + 2 * self._lag.recent

    def _lost_at(self, now: float) -> float:
        hellos = _WIRELESS_HOLD if self._interface.config.wireless else WIRED_HOLD
        return self._asked_at + max(hellos * self._interface.timers.hello, 8 * self._timeout(now))

    def _send(self, waiting: dict[int, float], now: float) -> None:
        self._interface.send_to(self._address, self._next_probe())
        waiting[self._number] = now

    def _next_probe(self) -> bytes:
        self._number = (self._number + 1) & 0xFFFF
        # babeld holds its answer back for most of the time that the request allows.
        return encoder.ack_request(self._number, MARGIN * self._interface.slowdown)
