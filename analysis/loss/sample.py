"""From the trials of a run to estimates for the failures that they stand for."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from analysis.arrays import Floats
from analysis.loss.statistics import Bounds, Estimate, noise_of_one_repeat

# An interval rests on the noise between repeats, or on the luck of a draw from the mix. Without
# repeats it rests on the differences between failures, which make it wider than it need be.
Basis = Literal["repeats", "sample", "failures"]


@dataclass(frozen=True)
class Sample:
    """The failures that a run tried, as a sample of all that can happen.

    Its methods take values by failure and repeat, with NaN for a trial that is missing.
    """

    weights: Floats  # The share of all failures that each stands for.
    chances: Floats  # The chance with which each was drawn, or 1 if it was listed.
    noise_repeats: int  # The noise is estimated from so many of the first repeats.

    @classmethod
    def of_equals(cls, failures: int, noise_repeats: int = 0) -> "Sample":
        """Make the sample of failures that were listed, and that all count alike."""
        return cls(np.ones(failures) / max(failures, 1), np.ones(failures), noise_repeats)

    def only(self, chosen: NDArray[np.bool_], share: float) -> "Sample":
        """Keep the failures of one kind, which makes up that share of all."""
        return replace(self, weights=self.weights[chosen] / share, chances=self.chances[chosen])

    def mean(self, values: Floats) -> tuple[float, float | None]:
        """Estimate the mean over all failures, and its 95% margin. It needs one trial at least."""
        weighted = self.weighted(values)
        return float(means_by_failure(weighted).mean()), self._margin(weighted)

    def estimate(self, values: Floats) -> Estimate:
        """Estimate the mean of a loss, if any trial has finished."""
        return Estimate() if np.isnan(values).all() else Estimate.of_loss(*self.mean(values))

    def share(self, values: Floats) -> Estimate:
        """Estimate the mean of a share, which may be negative, as a difference is.

        The weights of a sample add up to 1 only on average, so this divides by their sum.
        """
        is_tried = np.where(np.isnan(values), np.nan, 1.0)
        if not (linear := self._linearised(is_tried, values)):
            return Estimate()
        mean, residuals = linear
        margin = self._margin(residuals)
        return Estimate(mean, None if margin is None else Bounds(mean - margin, mean + margin))

    def ratio(self, baseline: Floats, other: Floats) -> tuple[float, float | None] | None:
        """Estimate the ratio of two means and its margin, from the trials that have both values.

        Return None if the baseline lost nothing.
        """
        if not (linear := self._linearised(baseline, other)):
            return None
        ratio, residuals = linear
        return ratio, self._margin(residuals) if _shows_noise(baseline, other) else None

    def reduction(self, baseline: Floats, other: Floats) -> Estimate:
        """Estimate 1 - that ratio."""
        ratio = self.ratio(baseline, other)
        return Estimate.of_ratio(*ratio) if ratio else Estimate()

    def noise_of_ratio(self, baseline: Floats, other: Floats) -> float | None:
        """Estimate the margin that the ratio would have for these very failures, run once."""
        linear = self._linearised(baseline, other)
        return self._noise(linear[1]) if linear and _shows_noise(baseline, other) else None

    def basis(self, values: Floats) -> Basis:
        if (self.chances < 1).any():
            return "sample"
        return "failures" if self._noise(values) is None else "repeats"

    def repeats_for(self, margin: float, baseline: Floats, other: Floats) -> int:
        """Return the repeats that bring the noise of a reduction within this margin."""
        noise = self.noise_of_ratio(baseline, other)
        # `Estimate.of_ratio` widens a margin, at most to its hyperbolic sine.
        return math.ceil(((noise or 0) / math.asinh(margin)) ** 2)

    def weighted(self, values: Floats) -> Floats:
        """Scale the values so that their plain mean is the weighted one."""
        return values * self.weights[:, np.newaxis] * len(self.weights)

    def _linearised(self, baseline: Floats, other: Floats) -> tuple[float, Floats] | None:
        """Return the ratio of the two means, and residuals whose mean has that ratio's error.

        Return None if the baseline lost nothing.
        """
        is_paired = ~np.isnan(baseline + other)
        base, own = (np.where(is_paired, self.weighted(x), np.nan) for x in (baseline, other))
        if not np.nansum(base) > 0:
            return None
        scale = float(means_by_failure(base).mean())
        ratio = float(means_by_failure(own).mean()) / scale
        return ratio, (own - ratio * base) / scale

    def _noise(self, values: Floats) -> float | None:
        # Repeats that were added to reach a margin must not enter the estimate of the noise, or the
        # interval would be too narrow. This is Stein's rule.
        asked = values[_tried(values), : self.noise_repeats]
        whole = asked[:, ~np.isnan(asked).any(axis=0)]
        return noise_of_one_repeat(whole) if len(whole) and whole.shape[1] > 1 else None

    def _margin(self, values: Floats) -> float | None:
        means = means_by_failure(values)
        noise = self._noise(values)
        count = len(means)
        # A failure that was sure to be drawn adds only its noise to the error. If the noise is
        # unknown, it is part of the differences between failures, and so all of those must count.
        luck = np.ones(count) if noise is None else 1 - self.chances[_tried(values)]
        spread = 0.0
        if luck.any():
            if count < 2:
                return None
            variance = luck @ (means - means.mean()) ** 2 / (count * (count - 1))
            spread = float(stdtrit(count - 1, 0.975) * np.sqrt(variance))
        repeats = np.count_nonzero(~np.isnan(values)) / count
        return math.hypot(spread, (noise or 0.0) / math.sqrt(repeats))


class RatioOfSums(NamedTuple):
    """The ratio of two figures that are each summed over all trials, with its 95% margins.

    Attributes:
        for_other_failures: The margin for other failures like these. It needs two failures.
        for_these_failures: The margin for these very failures. It needs two whole repeats.
    """

    value: float | None = None
    for_other_failures: float | None = None
    for_these_failures: float | None = None

    @classmethod
    def of(cls, baseline: Floats, other: Floats, noise_repeats: int = 0) -> "RatioOfSums":
        """Take values by failure and repeat, as a `Sample` does."""
        baseline, other = (each[_tried(baseline)] for each in (baseline, other))
        sample = Sample.of_equals(len(baseline), noise_repeats)
        sums = (np.nansum(each, axis=1, keepdims=True) for each in (baseline, other))
        if not (ratio := sample.ratio(*sums)):
            return cls()
        whole = np.flatnonzero(~np.isnan(baseline[:, :noise_repeats]).any(axis=0))
        noise = sample.noise_of_ratio(baseline[:, whole], other[:, whole])
        repeats = np.count_nonzero(~np.isnan(baseline)) / len(baseline)
        return cls(*ratio, None if noise is None else noise / math.sqrt(repeats))

    @property
    def margin(self) -> float | None:
        """The margin for these failures, or else the wider one that stands in for it."""
        if self.for_these_failures is None:
            return self.for_other_failures
        return self.for_these_failures

    def reduction(self, margin: float | None) -> Estimate:
        """Give 1 - the ratio, with one of its margins."""
        return Estimate() if self.value is None else Estimate.of_reduction(1 - self.value, margin)


def mix_shares(links: int, routers: int, link_share: float) -> Floats:
    """Return the share of the failure mix that each link has, and after those each router."""
    return np.repeat([link_share / max(links, 1), (1 - link_share) / routers], [links, routers])


def _shows_noise(baseline: Floats, other: Floats) -> bool:
    """Whether two pairs lost anything. One alone fits its own ratio exactly, whatever the noise."""
    return bool(np.count_nonzero(baseline + other > 0) > 1)


def _tried(values: Floats) -> NDArray[np.bool_]:
    return np.asarray(~np.isnan(values).all(axis=1))


def means_by_failure(values: Floats) -> Floats:
    """Return the mean over the repeats, for each failure that was tried."""
    means: Floats = np.nanmean(values[_tried(values)], axis=1)
    return means
