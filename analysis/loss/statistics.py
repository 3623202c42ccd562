"""Figures with their confidence intervals, such as the loss reduction between two arms."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from analysis.arrays import Floats

PILOT_REPEATS = 3  # The repeats for a wanted margin are worked out from at least so many.
_VAGUE = 10
_WIDEST_LOG_MARGIN = 10.0  # An interval this wide says nothing, and a wider one would overflow.


class Bounds(NamedTuple):
    low: float
    high: float


class Estimate(NamedTuple):
    """A figure and its 95% confidence interval. Either is None where there is too little data."""

    value: float | None = None
    interval: Bounds | None = None

    @classmethod
    def of_loss(cls, loss: float, margin: float | None) -> "Estimate":
        if margin is None:
            return cls(max(loss, 0.0))
        bounds = Bounds(max(loss - margin, 0.0), max(loss + margin, 0.0))
        return cls(max(loss, 0.0), bounds)

    @classmethod
    def of_reduction(cls, gain: float, margin: float | None) -> "Estimate":
        if margin is None:
            return cls(gain)
        return cls(gain, Bounds(gain - margin, min(gain + margin, 1.0)))

    @classmethod
    def of_ratio(cls, ratio: float, margin: float | None) -> "Estimate":
        """Give the reduction 1 - ratio, with the margin laid out on the scale of log(1 + ratio).

        A ratio errs upwards more than downwards, and the more so the larger it is. With a margin
        of equal size on both sides, four times the loss could not be told from none.
        """
        if margin is None:
            return cls(1 - ratio)
        stretch = math.exp(min(margin / (1 + ratio), _WIDEST_LOG_MARGIN))
        most = (1 + ratio) * stretch - 1
        least = max((1 + ratio) / stretch - 1, 0.0)
        return cls(1 - ratio, Bounds(min(1 - most, 1 - ratio), max(1 - least, 1 - ratio)))

    def at_least_zero(self) -> "Estimate":
        """Cut its interval off at 0, for a figure that cannot be negative."""
        interval = self.interval
        return Estimate(self.value, interval and Bounds(max(interval.low, 0.0), interval.high))

    @property
    def is_vague(self) -> bool:
        """Whether its interval is so wide that it does not even give the order of magnitude."""
        return bool(self.value and self.interval and self.interval.high > _VAGUE * self.value)

    @property
    def is_surely_positive(self) -> bool:
        return self.interval is not None and self.interval.low > 0

    @property
    def is_surely_negative(self) -> bool:
        return self.interval is not None and self.interval.high < 0


def weighted_sum(*terms: tuple[float, Estimate]) -> Estimate:
    """Add independent estimates, each times a factor. On each side, margins add as squares."""
    value = 0.0
    below = []
    above = []
    has_interval = True
    for factor, (term, interval) in terms:
        if term is None:
            return Estimate()
        value += factor * term
        if interval is None:
            has_interval = False
        else:
            ends = [factor * (end - term) for end in interval]
            below.append(min(ends))
            above.append(max(ends))
    interval = Bounds(value - math.hypot(*below), value + math.hypot(*above))
    return Estimate(value, interval if has_interval else None)


def half_width(samples: Sequence[float], confidence: float) -> float:
    """Return half the width of Student's confidence interval for the mean."""
    count = len(samples)
    quantile = stdtrit(count - 1, (1 + confidence) / 2)
    return float(quantile * np.std(samples, ddof=1) / np.sqrt(count))


def noise_of_one_repeat(values: Floats) -> float:
    """Estimate the 95% margin of the mean over these very failures, if they were run once.

    `values` has a row for each failure and a column for each of two or more repeats, and every
    repeat had a boot of its own. N repeats have this margin divided by the root of N.

    Each failure's spread between repeats is its noise, and Satterthwaite's rule gives the degrees
    of freedom of their sum. If whole repeats differ by more than that explains, then a boot moves
    its failures together. The variance is then theirs, and the degrees of freedom shrink alike.
    """
    failures, repeats = values.shape
    by_failure = values.var(axis=1, ddof=1)
    if not by_failure.any():
        return 0.0
    together = max(values.sum(axis=0).var(ddof=1) / by_failure.sum(), 1.0)
    independent_failures = by_failure.sum() ** 2 / (by_failure**2).sum() / together
    quantile = stdtrit((repeats - 1) * max(independent_failures, 1.0), 0.975)
    return float(quantile * np.sqrt(together * by_failure.sum()) / failures)
