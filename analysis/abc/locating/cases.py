"""Judges a window's counts against what each case of the training gave.

More or less traffic scales all counts alike, while a failure moves them from some sensors to
others. So each case is a normal distribution of the sensors' *shares* of the total. It is of their
square roots, whose noise from counting does not depend on their size.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from analysis.arrays import Floats

_FALSE_REJECTION = 1e-4  # of a window of the case itself, if its shares were exactly normal
_SKETCH_ERROR = 0.016
_LEAST_VARIANCE = 0.03  # of a root, since a count is a whole number
_COUNTING_VARIANCE = 0.25  # of the root of a Poisson count


class Fit(NamedTuple):
    is_plausible: bool
    log_likelihood: float


class Case:
    def __init__(self, readings: Floats, independent: int) -> None:
        """Learn from counts by window and sensor, of which so many windows are independent."""
        sensors = readings.shape[1]
        roots = root_shares(readings)
        self._total = float(np.median(readings.sum(axis=1)))
        self._mean = roots.mean(axis=0)
        spread = np.atleast_2d(np.cov(roots, rowvar=False, bias=True))
        # Few windows understate the spread in some directions, and the more so with many sensors.
        self._spread = spread + np.diag(np.diag(spread)) * 2 * sensors / independent
        self._limit = float(chi2.isf(_FALSE_REJECTION, sensors)) * (1 + 10 / independent)

    def fit(self, counts: Floats) -> Fit:
        total = counts.sum()
        scale = total / self._total if total and self._total else 1.0
        expected = np.sqrt(scale) * self._mean
        # With less traffic than in training, it is more a matter of chance which flows show up.
        chance = _COUNTING_VARIANCE * max(1 - scale, 0) + _LEAST_VARIANCE
        noise = np.diag(chance + (_SKETCH_ERROR * expected / 2) ** 2)
        covariance = scale * self._spread + noise
        error = np.sqrt(counts) - expected
        distance = float(error @ np.linalg.solve(covariance, error))
        return Fit(distance <= self._limit, -(distance + np.linalg.slogdet(covariance)[1]) / 2)


def root_shares(readings: Floats) -> Floats:
    """Scale every window to the same total over its last axis, and take the roots."""
    totals = readings.sum(axis=-1, keepdims=True)
    roots: Floats = np.sqrt(readings * np.median(totals) / np.maximum(totals, 1))
    return roots
