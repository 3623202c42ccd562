"""The intervals of undelivered traffic, on made-up trials whose true figures are known."""

import numpy as np
import pytest

from analysis.loss.sample import Sample
from testbed.scenario.mix import draw_mix


def holds(interval, truth):
    return interval[0] <= truth <= interval[1]


@pytest.mark.parametrize("repeats", [1, 3])
def test_the_interval_of_a_sample_is_for_the_whole_mix(repeats):
    rng = np.random.default_rng(0)
    shares = np.repeat([0.7 / 50, 0.3 / 30], [50, 30])
    expected = rng.pareto(1.5, 80) * 100
    base = expected * rng.uniform(0.7, 1.3, 80)
    own = base * np.repeat([1.1, 0.6], [50, 30]) * rng.uniform(0.7, 1.3, 80)
    truth = 1 - shares @ own / (shares @ base)
    covered = []
    for seed in range(300):
        numbers, weights, chances = map(
            np.array, zip(*draw_mix(expected, 50, 0.7, 12, seed), strict=True)
        )
        trials = [x[numbers, None] * rng.uniform(0.8, 1.2, (12, repeats)) for x in (base, own)]
        sample = Sample(weights, chances, repeats)
        mean, margin = sample.mean(trials[0])
        of_mean = holds((mean - margin, mean + margin), shares @ base)
        covered.append((of_mean, holds(sample.reduction(*trials).interval, truth)))
    assert (np.mean(covered, axis=0) > 0.92).all()


def test_four_times_the_loss_is_told_from_a_noisy_baseline():
    sample = Sample(np.ones(1), np.ones(1), 3)
    gain = sample.reduction(np.array([[1.8, 3.6, 4.4]]), np.array([[14.5, 14.5, 14.6]]))
    assert gain.value == pytest.approx(1 - 43.6 / 9.8) and gain.is_surely_negative


def test_arms_are_compared_on_the_trials_that_both_finished():
    base = np.array([[10.0], [20], [900]])
    own = np.array([[5.0], [10], [np.nan]])
    assert Sample(np.ones(3) / 3, np.ones(3), 1).reduction(base, own).value == pytest.approx(0.5)
