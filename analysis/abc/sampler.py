"""Draws many intervals of simulated traffic, on all cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from analysis.abc.activity import Activity
from analysis.abc.simulated import Interval, SimulatedTraffic
from analysis.arrays import Floats
from analysis.parallel import cores


class Sampler(NamedTuple):
    traffic: SimulatedTraffic
    activity: Activity
    transactions: int

    def rng(self, purpose: str, number: int) -> np.random.Generator:
        """A stream for each purpose, so that no interval serves in both training and test."""
        return np.random.default_rng([self.activity.seed, number, *purpose.encode()])

    def sample(self, purpose: str, count: int, read: Callable[[Interval], Any]) -> Floats:
        """Return what `read` finds in each of so many intervals."""

        def one(number: int) -> Any:
            rng = self.rng(purpose, number)
            return read(self.traffic.interval(self.activity, self.transactions, rng))

        with ThreadPoolExecutor(cores()) as pool:
            return np.array(list(pool.map(one, range(count))), np.float64)
