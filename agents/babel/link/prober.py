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
from agents.babel.link.stalls import Stalls
from agents.babel.link.width import WidthCheck
from agents.babel.wire import encoder

_FEWEST_QUESTIONS: Final = 3
_MOST_QUESTIONS: Final = 32
_FEWEST_BLOCKED: Final = 8
_LONGEST_WAIT: Final = 4.0  # The most seconds to wait for the answer to a probe.
# A sample is lost sooner if the neighbour is heard so many seconds and eight time-outs after it.
_OVERTAKEN: Final = 1.0
# However late this router and its links often are, a neighbour is doubted once its hello is so
# many base intervals overdue. Without probes it would be lost after 1.5.
_MOST_OVERDUE: Final = 0.8
_FALSE_ALARM: Final = 1e-4  # The accepted chance that a working link loses all the questions.
_LARGE_LOSS: Final = 0.2  # A working link is allowed to lose this share of the full-size probes.
_LEAST_GAP: Final = 0.005
# Questions to a doubted neighbour are apart by this share of its silence so far.
_BACK_OFF: Final = 0.25
# A silent neighbour is lost after so many base hello intervals, as it would be without probes.
WIRED_HOLD: Final = 2.5
_WIRELESS_HOLD: Final = 8.5
# For its first so many seconds, a link is expected to stall like the router's other links.
_GETTING_TO_KNOW: Final = 600.0
_FIRST_SAMPLE: Final = 0.5
_LONGEST_SAMPLE_GAP: Final = 600.0
# After a burst of so many, lost hellos cause at most one sample in each hello interval.
_SAMPLES_AT_ONCE: Final = 100


def attempts_needed(loss: float, chance: float) -> int:
    """Return how many attempts it takes until all of them fail with at most this chance."""
    return math.ceil(math.log(chance) / math.log(loss))


class Prober:
    def __init__(
        self, interface: Interface, address: bytes, quality: Quality, lag: Lag, stalls: Stalls
    ) -> None:
        self.width = WidthCheck()
        self._quality = quality
        self._interface = interface
        self._address = address
        self._lag = lag
        self._stalls = Stalls()
        self._routers_stalls = stalls
        self._known_at = math.inf  # By then the link has shown its own habits.
        self._doubt_by = self._sample_by = math.inf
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
        soonest = self._sampled_at + self._interface.timers.hello
        if len(self._samples) == 1 and quality.knows_round_trip and not quality.penalty:
            return min(self._sampled_at + 2 * self._timeout(self._sampled_at), soonest)
        if quality.penalty or self._samples or not quality.knows_round_trip:
            return soonest
        wanted = min(self.width.due if self._interface.full_size else math.inf, self._sample_by)
        return min(self._sampled_at + _LONGEST_SAMPLE_GAP, max(wanted, soonest))

    def sample_soon(self, now: float) -> None:
        self._sample_by = now

    def follow(self, old: State, new: State, loss: float, hello_due: float, now: float) -> None:
        """Act on a transition, on a link that loses this share of its round trips."""
        if new is State.ASKED:
            needed = attempts_needed(loss, _FALSE_ALARM)
            self._to_ask = min(max(needed, _FEWEST_QUESTIONS), _MOST_QUESTIONS)
            self._asked_at = self._ask_at = now
            least = (self._to_ask - 1) * self._gap + self._quality.timeout
            hello = self._interface.timers.hello
            wanted = max(hello_due + _MOST_OVERDUE * hello, now + least)
            # Even behind a long queue, it is doubted no later than it would be lost without probes.
            self._doubt_by = min(wanted, max(hello_due, now - hello / 2) + self._hold - hello)
            self._forget_old_questions(now)
        elif new is State.DOUBTED:
            self._samples.clear()
            self._suspect_loss()
        elif old is State.ABSENT:
            self.missed_hellos = 0
            self._known_at = min(self._known_at, now + _GETTING_TO_KNOW)
            self._sampled_at = now + _FIRST_SAMPLE - self._interface.timers.hello
        elif new is State.PRESENT and old is not State.LOST:
            for stalls in (self._stalls, self._routers_stalls):
                stalls.note_silence(now - self._asked_at - self._quality.timeout, now)

    def are_hellos_blocked(self, loss: float) -> bool:
        """Say whether it answers probes while more hellos are missing than loss explains."""
        missed = self.missed_hellos
        return missed >= _FEWEST_BLOCKED and missed >= attempts_needed(loss, _FALSE_ALARM)

    def note_lost_hello(self, now: float) -> None:
        if self._paid_until < now + _SAMPLES_AT_ONCE * self._interface.timers.hello:
            self._suspect_loss()

    def hear_ack(self, number: int, now: float) -> None:
        if number in self._questions:
            seconds = now - self._questions[number]
            for stalls in (self._stalls, self._routers_stalls):
                stalls.note_late_answer(seconds - self._quality.timeout, now)
            self._quality.note_round_trip(seconds, now)
            self._questions.clear()  # Later answers may have waited behind this one.
        elif number in self._samples:
            self._quality.note_round_trip(now - self._samples[number], now)
            # A link keeps packets in order, so a sample is lost once a later one is answered.
            lost = list(self._samples).index(number)
            self._samples = dict(list(self._samples.items())[lost + 1 :])
            self._note_samples(lost=lost, answered=1)
            loss = max(self._quality.loss, _LARGE_LOSS)
            self.width.note_small_answer(attempts_needed(loss, _FALSE_ALARM), now)
        elif number == self.width.probe:
            self.width.note_large_answer(now)

    def sample(self, heard_at: float, now: float) -> None:
        overtaken = heard_at - _OVERTAKEN - 8 * self._timeout(now)
        if self._samples and now > self._sampled_at + self._timeout(now):
            self._suspect_loss()
        while self._oldest_sample < max(now - _LONGEST_WAIT, overtaken):
            # If it was only in a long queue, its answer will still show that.
            number = next(iter(self._samples))
            self._questions[number] = self._samples.pop(number)
            self._note_samples(lost=1, answered=0)
        self._forget_old_questions(now)
        if self.width.due <= now and self._interface.full_size and not self._samples:
            self._interface.send_to(self._address, self._interface.padded(self._next_probe()))
            self.width.note_sent(self._number)
        self._send(self._samples, now)
        self._sampled_at = now
        self._sample_by = math.inf
        self._paid_until = max(self._paid_until, now) + self._interface.timers.hello

    def is_time_up(self, state: State, now: float) -> bool:
        """Say whether a silent neighbour has been in this state for long enough."""
        if state is State.ASKED:
            return not self._to_ask or now >= self._doubt_by
        if state is State.DOUBTED:
            return now >= self._lost_at(now)
        return now > self._asked_at + self._interface.timers.short_absence

    def ask(self, state: State, now: float) -> None:
        """Send a question. They go on ever more slowly, so a link that is back is soon in use."""
        self._send(self._questions, now)
        if state is State.ASKED:
            self._to_ask -= 1
            wait = self._gap if self._to_ask else self._timeout(now)
            self._ask_at = min(now + wait, self._doubt_by)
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
        patience = self._stalls.patience(now)
        if now < self._known_at:
            patience = max(patience, self._routers_stalls.patience(now))
        # In a storm, the neighbour is as late as we are.
        return self._quality.timeout + patience + 2 * self._lag.recent

    @property
    def _hold(self) -> float:
        hellos = _WIRELESS_HOLD if self._interface.config.wireless else WIRED_HOLD
        return hellos * self._interface.timers.hello

    def _lost_at(self, now: float) -> float:
        return self._asked_at + max(self._hold, 8 * self._timeout(now))

    def _forget_old_questions(self, now: float) -> None:
        self._questions = {n: at for n, at in self._questions.items() if now < at + _LONGEST_WAIT}

    def _suspect_loss(self) -> None:
        if self._interface.mechanisms.loss_costs:
            self._quality.suspect_loss()

    def _note_samples(self, *, lost: int, answered: int) -> None:
        if self._interface.mechanisms.loss_costs or self._quality.is_measuring:
            self._quality.note_probes(lost=lost, answered=answered)

    def _send(self, waiting: dict[int, float], now: float) -> None:
        self._interface.send_to(self._address, self._next_probe())
        waiting[self._number] = now

    def _next_probe(self) -> bytes:
        self._number = (self._number + 1) & 0xFFFF
        # babeld holds its answer back for most of the time that the request allows.
        return encoder.ack_request(self._number, MARGIN * self._interface.slowdown)
