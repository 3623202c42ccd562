"""Eq. 3 and confidence intervals."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit


def half_width(samples: Sequence[float], confidence: float) -> float:
    """Of Student's interval for the mean."""
    count = len(samples)
    quantile = stdtrit(count - 1, (1 + confidence) / 2)
    return float(quantile * np.std(samples, ddof=1) / np.sqrt(count))


def reduction(
    baseline: Sequence[float], tuned: Sequence[float]
) -> tuple[float | None, list[float] | None]:
    """Eq. 3 over paired trials, with the 95% interval of a ratio estimator.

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
