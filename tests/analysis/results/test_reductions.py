"""Which interval a run gets, what it covers, and the correction for other daemons' ties."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from analysis.network.events import Event, Failure
from analysis.network.faults import ACTIONS
from analysis.record.arms import Arm
from analysis.results.arm.broken import BrokenPaths
from analysis.results.measured_parts import MeasuredTrial
from analysis.results.measurements import Measurements
from analysis.serial import serial
from testbed.scenario.phases import spread_trials

PATHS = [626, 448, 185, 176]


def measured(seconds, daemon="loadmesh", paths=PATHS, own_boots=True, **scenario):
    """Make an arm with these seconds a path, by failure and repeat, after one that takes 1."""
    record = SimpleNamespace(
        arms=[Arm("loadmesh", "uniform"), Arm(daemon, "pop")],
        failures=[Failure(str(n), (Event(0, ACTIONS["silence"], (n,)),)) for n in range(4)],
        trials=spread_trials(4, range(seconds.shape[1]), 0),
        scenario=SimpleNamespace(**{"margin": None} | scenario),
        runs_only_ours=lambda arm: not arm or daemon in ("loadmesh", "plain"),
        map_changes=False,
    )

    def trial(number, counts, each):
        repeat, failure = divmod(number, 4)
        area = counts[failure] * each[failure, repeat]
        broken = SimpleNamespace(
            broken_at_first=counts[failure], broken_seconds=area, by_cause=np.array([area, 0, 0])
        )
        loss = SimpleNamespace(
            unnoticed=0.0,
            paths=broken,
            demand=None,
            dumped=np.array(2 * area),
            unrepairable_pairs=0,
        )
        part = SimpleNamespace(facts=SimpleNamespace(boot=repeat if own_boots else None))
        return MeasuredTrial(number, part, record.failures[failure], loss, [], [])

    measurements = Measurements(record, None, None)
    measurements.trials = [
        {number: trial(number, *arm) for number in range(seconds.size)}
        for arm in ((PATHS, np.ones_like(seconds)), (paths, seconds))
    ]
    return measurements


def figures(*arguments, **settings):
    return serial(BrokenPaths.of(measured(*arguments, **settings), 1))


def areas(seconds):
    return np.outer(PATHS, np.ones(seconds.shape[1])), np.array(PATHS)[:, None] * seconds


def noisy(rng, repeats, by_boot=0.0):
    own = rng.normal(size=(4, repeats))
    shared = rng.normal(size=repeats)
    noise = math.sqrt(1 - by_boot) * own + math.sqrt(by_boot) * shared
    return np.array([[0.9], [0.7], [0.8], [1.0]]) + 0.03 * noise


TRUE_GAIN = 1 - np.average([0.9, 0.7, 0.8, 1.0], weights=PATHS)


@pytest.mark.parametrize("repeats", [2, 3, 8])
@pytest.mark.parametrize("by_boot", [0, 0.5, 1])
def test_the_interval_covers_the_gain_however_much_of_the_noise_is_the_boots(repeats, by_boot):
    rng = np.random.default_rng(0)
    runs = [noisy(rng, repeats, by_boot) for _ in range(400)]
    of_broken_paths = [figures(run)["ci95"] for run in runs]
    of_undelivered = [measured(run).sample.reduction(*areas(run)).interval for run in runs]
    for bounds in (of_broken_paths, of_undelivered):
        assert 0.91 < np.mean([low <= TRUE_GAIN <= high for low, high in bounds]) < 0.995


def test_going_on_to_a_margin_reaches_it_and_keeps_the_coverage():
    rng = np.random.default_rng(0)
    covered = 0
    settings = {"margin": 0.02, "repeats": 1}
    for _ in range(300):
        pilot = noisy(rng, 3, 0.5)
        more = max(measured(pilot, **settings).sample.repeats_for(0.02, *areas(pilot)) - 3, 0)
        run = np.hstack([pilot, noisy(rng, more, 0.5)])
        low, high = measured(run, **settings).sample.reduction(*areas(run)).interval
        assert high - low <= 0.04 + 1e-9
        covered += low <= TRUE_GAIN <= high
    assert covered / 300 > 0.91


@pytest.mark.parametrize(("repeats", "own_boots"), [(1, True), (6, False)])
def test_without_repeats_on_their_own_boots_it_is_the_interval_by_failure(repeats, own_boots):
    found = figures(noisy(np.random.default_rng(0), repeats), own_boots=own_boots)
    assert found["ci95_basis"] == "failures" and found["paired_failures"] == 4
    assert found["ci95"] == pytest.approx(found["other_failures_ci95"])
    assert found["ci95"][0] < 0.05 and found["ci95"][1] > 0.3


def test_another_daemon_is_compared_on_the_paths_that_the_baseline_broke():
    seconds = np.full((4, 1), 0.5)
    fewer = [500, 448, 100, 0]
    stock = figures(seconds, "babeld", fewer)
    assert stock["loss_reduction"] == pytest.approx(0.5) and stock["paths_corrected"]
    assert stock["paired_trials"] == 3
    assert figures(seconds, "plain", fewer)["loss_reduction"] > 0.6
