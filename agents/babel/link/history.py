"""Which of a neighbour's hellos arrived, and what that says of the link (appendix A)."""

import math
from typing import Final

from agents.babel.link.quality import MARGIN
from agents.babel.pacing import Allowance
from agents.babel.wire.message import INFINITY, Hello

# The RFC suggests 16 hellos. At 20% loss their count swings by a third, and routes with it.
_WINDOW: Final = 64
_ALL: Final = (1 << _WINDOW) - 1
_SEQNO_RANGE: Final = 16  # a seqno further than this from the expected one shows a restart
_GONE: Final = 16  # hellos missed in a row
_LONGEST_COUNT: Final = 256
_WIRELESS_DOWN: Final = 8
_SHORTEST_OUTAGE: Final = 3
_UNLIKELY: Final = 2e-5
_OUTAGE_PENALTY: Final = 4


class HelloHistory:
    """The hellos of one kind, multicast or unicast."""

    def __init__(self) -> None:
        self._bits = self._length = 0  # up to the last hello that arrived, which is the lowest bit
        self.silence = 0  # hellos missed since
        self._expected = 0
        self.interval = 0.0
        self.due = math.inf
        self.is_excused = False  # we may have dropped the latest ourselves
        self._grace = Allowance(MARGIN, math.inf)

    @property
    def missed_at(self) -> float:
        return self.due + self.interval / 2

    @property
    def gone(self) -> bool:
        return not self._bits or self.silence >= _GONE

    @property
    def loss(self) -> float:
        """The share of hellos lost, before the present silence."""
        return 1 - self._bits.bit_count() / self._length if self._length else 0.0

    @property
    def likely_loss(self) -> float:
        """The same, but never 0 or 1, and the less sure the shorter the record is."""
        return (self._length - self._bits.bit_count() + 0.5) / (self._length + 1)

    def overdue_at(self, now: float) -> float:
        """Return when the next hello is late, by the standard of this neighbour's earlier ones."""
        return self.due + max(min(self._grace.at(now), self.interval / 2), MARGIN)

    def shows_restart(self, hello: Hello) -> bool:
        is_far = abs(self._ahead(hello)) > _SEQNO_RANGE + self.silence
        return is_far and bool(self._bits) and not self.is_excused

    def receive(self, hello: Hello, now: float, default_interval: float) -> int:
        """Note a hello, and return how many its seqno shows were lost before it."""
        if self._bits:
            # If it is behind, we have given up on hellos that were only late.
            ahead, due = self._ahead(hello), self.due - self.silence * self.interval
            self.silence = max(self.silence + (min(ahead, 0) if self.is_excused else ahead), 0)
            if not self.silence and self._grace.at(now) < now - due < self.interval:
                self._grace.double(now, self.interval)
        lost, self._expected, self.is_excused = self.silence, hello.seqno, False
        self._append_arrival()
        if hello.interval or self.due == math.inf:
            self.interval = hello.interval or default_interval
            self.due = now + self.interval
        return lost

    def skip(self) -> None:
        """Stop waiting for the hello that is due."""
        self.silence += 1
        self._expected = (self._expected + 1) & 0xFFFF
        self.due = self.due + self.interval if self.silence <= _LONGEST_COUNT else math.inf

    def skip_overdue(self, now: float) -> None:
        while self.due + MARGIN <= now:
            self.skip()

    def two_of_three(self) -> bool:
        return (self._bits << min(self.silence, 3) & 7).bit_count() > 1

    def etx(self, nominal: int, *, heed_silence: bool = True) -> int:
        """Return the nominal cost times the expected transmissions for one arrival (ETX)."""
        arrived = self._bits.bit_count()
        if arrived < 2 or (heed_silence and self.silence >= _WIRELESS_DOWN):
            return INFINITY
        penalty = _OUTAGE_PENALTY if heed_silence and self._in_outage() else 1
        return min(penalty * nominal * self._length // arrived, INFINITY - 1)

    def _in_outage(self) -> bool:
        """Whether the silence is too long to be this link's usual loss."""
        if self.silence < _SHORTEST_OUTAGE:
            return False
        loss = (self._length - self._bits.bit_count() + 1) / (self._length + 2)
        return loss**self.silence < _UNLIKELY

    def _ahead(self, hello: Hello) -> int:
        return ((hello.seqno - self._expected + 0x8000) & 0xFFFF) - 0x8000

    def _append_arrival(self) -> None:
        # An outage says little of the link once it works again, so it counts as one loss.
        shift = min(1 + (1 if self._in_outage() else self.silence), _WINDOW)
        self._bits = (self._bits << shift | 1) & _ALL
        self._length = min(self._length + shift, _WINDOW)
        self.silence = 0
        self._expected = (self._expected + 1) & 0xFFFF
