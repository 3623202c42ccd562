"""Which of a neighbour's hellos arrived, and what that says of the link (appendix A)."""

import math
from typing import Final

from agents.babel.link.quality import MARGIN
from agents.babel.pacing import Allowance
from agents.babel.wire.message import INFINITY, Hello

# The RFC suggests a window of 16 hellos. At 20% loss their count would swing by a third, and routes
# would swing with it.
_WINDOW: Final = 64
_ALL: Final = (1 << _WINDOW) - 1
# A seqno that is further from the expected one shows that the neighbour has restarted.
_SEQNO_RANGE: Final = 16
_GONE: Final = 16  # After so many missed hellos in a row, the neighbour may be forgotten.
_LONGEST_COUNT: Final = 256
_WIRELESS_DOWN: Final = 8
_SHORTEST_OUTAGE: Final = 3
_UNLIKELY: Final = 2e-5
_OUTAGE_PENALTY: Final = 4


class HelloHistory:
    """The hellos of one kind, multicast or unicast."""

    def __init__(self) -> None:
        # There is a bit for each hello. The lowest is the last one that arrived.
        self._bits = self._length = 0
        self.silence = 0  # The number of hellos that were missed since the last one arrived.
        self._expected = 0
        self.interval = 0.0
        self.due = math.inf
        self.is_excused = False  # We may have dropped the latest hellos ourselves.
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
        """An estimate of the loss that is never 0 or 1. With few hellos it is near a half."""
        return (self._length - self._bits.bit_count() + 0.5) / (self._length + 1)

    def overdue_at(self, now: float) -> float:
        """Return when the next hello counts as late, allowing for how late earlier ones were."""
        return self.due + max(min(self._grace.at(now), self.interval / 2), MARGIN)

    def shows_restart(self, hello: Hello) -> bool:
        is_far = abs(self._ahead(hello)) > _SEQNO_RANGE + self.silence
        return is_far and bool(self._bits) and not self.is_excused

    def receive(self, hello: Hello, now: float, default_interval: float) -> int:
        """Note a hello, and return how many its seqno shows were lost before it."""
        if self._bits:
            # A seqno below the expected one shows that hellos which we counted as missed were only
            # late.
            ahead = self._ahead(hello)
            due = self.due - self.silence * self.interval
            self.silence = max(self.silence + (min(ahead, 0) if self.is_excused else ahead), 0)
            if not self.silence and self._grace.at(now) < now - due < self.interval:
                self._grace.double(now, self.interval)
        lost = self.silence
        self._expected = hello.seqno
        self.is_excused = False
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
