import numpy as np

from analysis.loss.sample import RatioOfSums


def reduction(baseline, other):
    ratio = RatioOfSums.of(*(np.array(each, float).reshape(-1, 1) for each in (baseline, other)))
    return ratio.reduction(ratio.margin)


def test_the_interval_covers_the_true_reduction_about_95_times_in_100():
    rng = np.random.default_rng(0)
    covered = 0
    for _ in range(2000):
        base = rng.uniform(500, 1500, 12)
        _, (low, high) = reduction(base, base * rng.normal(0.8, 0.1, 12))
        covered += low <= 0.2 <= high
    assert 0.925 < covered / 2000 < 0.97


def test_too_little_data_gives_no_interval():
    assert reduction([10], [5]) == (0.5, None)
    assert reduction([0, 0], [1, 1]) == (None, None)
