"""The loss reduction between two arms, and confidence intervals."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from analysis.arrays import Floats

PILOT_REPEATS = 3  # the fewest from which the repeats for a wanted margin are worked out


def half_width(samples: Sequence[float], confidence: float) -> float:
    """Return half the width of Student's confidence interval for the mean."""
    count = len(samples)
    quantile = stdtrit(count - 1, (1 + confidence) / 2)
    return float(quantile * np.std(samples, ddof=1) / np.sqrt(count))


def reduction(
    baseline: Sequence[float], tuned: Sequence[float]
) -> tuple[float | None, list[float] | None]:
    """Return 1 - sum(tuned) / sum(baseline), and its 95% interval for other failures like these.

    Give one pair of values for each failure. The interval is that of a ratio estimator. Either
    result is None where there is too little data.

    >>> reduction([10, 20, 30], [5, 10, 15])
    (0.5, [0.5, 0.5])
    """
    base, other = np.asarray(baseline, float), np.asarray(tuned, float)
    if not base.sum() > 0:
        return None, None
    ratio = float(other.sum() / base.sum())
    if len(base) < 2:
        return 1 - ratio, None
    margin = half_width((other - ratio * base).tolist(), 0.95) / float(base.mean())
    return 1 - ratio, around(1 - ratio, margin)


def around(gain: float, margin: float) -> list[float]:
    return [gain - margin, min(gain + margin, 1.0)]


def margin_of_one_repeat(baseline: Floats, tuned: Floats) -> float | None:
    """Estimate the 95% margin of the reduction for these very failures, if they were run once.

    Each argument has a row for each failure and a column for each repeat, and every repeat had
    a boot of its own. N repeats have this margin divided by the root of N.

    Each failure's spread between repeats is its noise, and Satterthwaite's rule gives the degrees
    of freedom of their sum. If whole repeats differ by more than that explains, then a boot moves
    its failures together. The variance is then theirs, and the degrees of freedom shrink alike.
    """
    repeats = baseline.shape[1]
    if repeats < 2 or not baseline.sum() > 0:
        return None
    residuals = tuned - baseline * (tuned.sum() / baseline.sum())
    by_failure = residuals.var(axis=1, ddof=1)
    if not by_failure.any():
        return 0.0
    together = max(residuals.sum(axis=0).var(ddof=1) / by_failure.sum(), 1.0)
    independent_failures = by_failure.sum() ** 2 / (by_failure**2).sum() / together
    quantile = stdtrit((repeats - 1) * max(independent_failures, 1.0), 0.975)
    return float(quantile * np.sqrt(together * by_failure.sum()) / (baseline.sum() / repeats))
