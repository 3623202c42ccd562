"""From the trials of a run to estimates for the failures that they stand for."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from analysis.arrays import Floats
from analysis.loss.statistics import Estimate, noise_of_one_repeat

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

    def only(self, chosen: NDArray[np.bool_], share: float) -> "Sample":
        """Keep the failures of one kind, which makes up that share of all."""
        return replace(self, weights=self.weights[chosen] / share, chances=self.chances[chosen])

    def mean(self, values: Floats) -> tuple[float, float | None]:
        """Estimate the mean over all failures, and its 95% margin. It needs one trial at least."""
        weighted = self._weighted(values)
        return float(_by_failure(weighted).mean()), self._margin(weighted)

    def reduction(self, baseline: Floats, other: Floats) -> Estimate:
        """Estimate 1 - the ratio of two arms' means, from the trials that both finished."""
        if not (linear := self._linearised(baseline, other)):
            return Estimate()
        ratio, residuals = linear
        return Estimate.of_ratio(ratio, self._margin(residuals))

    def basis(self, values: Floats) -> Basis:
        if (self.chances < 1).any():
            return "sample"
        return "failures" if self._noise(values) is None else "repeats"

    def repeats_for(self, margin: float, baseline: Floats, other: Floats) -> int:
        """Return the repeats that bring the noise of a reduction within this margin."""
        linear = self._linearised(baseline, other)
        noise = self._noise(linear[1]) if linear else None
        # `Estimate.of_ratio` widens a margin, at most to its hyperbolic sine.
        return math.ceil(((noise or 0) / math.asinh(margin)) ** 2)

    def _weighted(self, values: Floats) -> Floats:
        """Scale the values so that their plain mean is the weighted one."""
        return values * self.weights[:, np.newaxis] * len(self.weights)

    def _linearised(self, baseline: Floats, other: Floats) -> tuple[float, Floats] | None:
        """Return the ratio of the two means, and residuals whose mean has that ratio's error.

        Return None if the baseline lost nothing.
        """
        is_paired = ~np.isnan(baseline + other)
        base, own = (np.where(is_paired, self._weighted(x), np.nan) for x in (baseline, other))
        if not np.nansum(base) > 0:
            return None
        scale = float(_by_failure(base).mean())
        ratio = float(_by_failure(own).mean()) / scale
        return ratio, (own - ratio * base) / scale

    def _noise(self, values: Floats) -> float | None:
        # Repeats that were added to reach a margin must not enter the estimate of the noise, or the
        # interval would be too narrow. This is Stein's rule.
        asked = values[_tried(values), : self.noise_repeats]
        whole = asked[:, ~np.isnan(asked).any(axis=0)]
        return noise_of_one_repeat(whole) if len(whole) and whole.shape[1] > 1 else None

    def _margin(self, values: Floats) -> float | None:
        means = _by_failure(values)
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


def _tried(values: Floats) -> NDArray[np.bool_]:
    return np.asarray(~np.isnan(values).all(axis=1))


def _by_failure(values: Floats) -> Floats:
    means: Floats = np.nanmean(values[_tried(values)], axis=1)
    return means
