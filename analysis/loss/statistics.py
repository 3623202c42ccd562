"""The loss reduction between two arms, and confidence intervals."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit


def half_width(samples: Sequence[float], confidence: float) -> float:
    """Return half the width of Student's confidence interval for the mean."""
    count = len(samples)
    quantile = stdtrit(count - 1, (1 + confidence) / 2)
    return float(quantile * np.std(samples, ddof=1) / np.sqrt(count))


def reduction(
    baseline: Sequence[float], tuned: Sequence[float]
) -> tuple[float | None, list[float] | None]:
    """Return 1 - sum(tuned) / sum(baseline) for paired trials, and its 95% interval.

    The interval is that of a ratio estimator. Either is None where there is too little data.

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
    return 1 - ratio, [1 - ratio - margin, min(1 - ratio + margin, 1.0)]
