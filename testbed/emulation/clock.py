"""The time of an emulated network, which may run slower than real time."""

import time
from typing import NamedTuple


class Clock(NamedTuple):
    slowdown: float  # real seconds in one of the network's

    def now(self) -> float:
        return time.monotonic() / self.slowdown

    def real_seconds_until(self, moment: float) -> float:
        return max(0.0, (moment - self.now()) * self.slowdown)
