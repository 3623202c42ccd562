"""Which interval a run gets, what it covers, and the correction for other daemons' ties."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from analysis.results.reductions import Pairs

from analysis.record.events import Event, Failure
from analysis.record.run_record import Arm
from testbed.scenario.phases import spread_trials

PATHS = [626, 448, 185, 176]


def pairs(seconds, daemon="loadmesh", paths=PATHS, own_boots=True, **scenario):
    """Compare an arm with these seconds a path, by failure and repeat, with one that takes 1."""
    record = SimpleNamespace(
        arms=[Arm("loadmesh", "uniform"), Arm(daemon, "pop")],
        failures=[Failure(str(n), (Event(0, "silence", (n,)),)) for n in range(4)],
        trials=spread_trials(4, range(seconds.shape[1]), 0),
        scenario=scenario,
    )

    def rows(counts, each):
        return {
            number: {
                "paths_broken": counts[failure],
                "loss_path_seconds": counts[failure] * each[failure, number // 4],
                "loss": 2 * counts[failure] * each[failure, number // 4],
                "boot": number // 4 if own_boots else None,
            }
            for number, failure, *_ in record.trials
        }

    return Pairs(record, 1, rows(PATHS, np.ones_like(seconds)), rows(paths, seconds))


def noisy(rng, repeats, by_boot=0.0):
    own, shared = rng.normal(size=(4, repeats)), rng.normal(size=repeats)
    noise = math.sqrt(1 - by_boot) * own + math.sqrt(by_boot) * shared
    return np.array([[0.9], [0.7], [0.8], [1.0]]) + 0.03 * noise


TRUE_GAIN = 1 - np.average([0.9, 0.7, 0.8, 1.0], weights=PATHS)


@pytest.mark.parametrize("repeats", [2, 3, 8])
@pytest.mark.parametrize("by_boot", [0, 0.5, 1])
def test_the_interval_covers_the_gain_however_much_of_the_noise_is_the_boots(repeats, by_boot):
    rng = np.random.default_rng(0)
    bounds = [pairs(noisy(rng, repeats, by_boot)).figures()["ci95"] for _ in range(400)]
    assert 0.91 < np.mean([low <= TRUE_GAIN <= high for low, high in bounds]) < 0.995


def test_going_on_to_a_margin_reaches_it_and_keeps_the_coverage():
    rng, covered, settings = np.random.default_rng(0), 0, {"margin": 0.02, "repeats": 1}
    for _ in range(300):
        pilot = noisy(rng, 3, 0.5)
        more = max(pairs(pilot, **settings).repeats_for(0.02) - 3, 0)
        low, high = pairs(np.hstack([pilot, noisy(rng, more, 0.5)]), **settings).figures()["ci95"]
        assert high - low <= 0.04 + 1e-9
        covered += low <= TRUE_GAIN <= high
    assert covered / 300 > 0.91


@pytest.mark.parametrize(("repeats", "own_boots"), [(1, True), (6, False)])
def test_without_repeats_on_their_own_boots_it_is_the_interval_by_failure(repeats, own_boots):
    figures = pairs(noisy(np.random.default_rng(0), repeats), own_boots=own_boots).figures()
    assert figures["ci95_basis"] == "failures" and figures["paired_failures"] == 4
    assert figures["ci95"] == pytest.approx(figures["other_failures_ci95"])
    assert figures["ci95"][0] < 0.05 and figures["ci95"][1] > 0.3


def test_another_daemon_is_compared_on_the_paths_that_the_baseline_broke():
    seconds, fewer = np.full((4, 1), 0.5), [500, 448, 100, 0]
    stock = pairs(seconds, "babeld", fewer).figures()
    assert stock["loss_reduction"] == pytest.approx(0.5) and stock["paths_corrected"]
    assert stock["paired_trials"] == 3
    assert pairs(seconds, "plain", fewer).figures()["loss_reduction"] > 0.6
