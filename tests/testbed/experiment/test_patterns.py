"""Test packets come at the rate and between the pairs that were asked for, in each pattern."""

from itertools import islice

import numpy as np
import pytest
from scipy import stats

from analysis.network.demand import Demand
from analysis.network.probe_patterns import BURST_PACKETS
from testbed import Scenario
from testbed.experiment.packets import patterns
from tests.testbed.simulation.helpers import simulate

RATE = 2000


def drawn(pattern, weights, count, seed=0):
    packets = pattern(Demand.between_all(np.array(weights)), RATE, np.random.default_rng(seed))
    source, destination, gap = np.array(list(islice(packets, count))).T
    return source, destination, np.cumsum(gap) - gap


@pytest.mark.parametrize("pattern", [patterns.poisson, patterns.bursts])
def test_the_rate_and_the_demands_hold(pattern):
    source, _, times = drawn(pattern, [1.0] * 20 + [3.0] * 20, 200_000)
    assert (np.diff(times) >= 0).all() and len(times) / times[-1] == pytest.approx(RATE, rel=0.05)
    assert np.mean(source >= 20) == pytest.approx(0.75, abs=0.02)
    assert np.sum(times < 3) / 3 == pytest.approx(RATE, rel=0.15)


def test_a_pair_sends_poisson_packets_at_exponential_gaps():
    source, destination, times = drawn(patterns.poisson, [1.0] * 3, 20_000)
    gaps = np.diff(times[(source == 0) & (destination == 1)])
    assert stats.kstest(gaps, "expon", (0, 6 / RATE)).pvalue > 0.01


def test_the_pauses_between_bursts_have_a_heavy_tail():
    source, destination, times = drawn(patterns.bursts, [1.0] * 3, 300_000)
    pauses = np.diff(times[(source == 0) & (destination == 1)][::BURST_PACKETS])
    shape, *_ = stats.pareto.fit(pauses, floc=0)
    assert shape == pytest.approx(1.5, abs=0.15) and pauses.max() > 30 * np.median(pauses)


def test_even_traffic_is_the_kindest_to_best_and_the_packets_agree_under_each(tmp_path):
    losses = {}
    for pattern in ("paced", "poisson", "bursts"):
        keys = {"policies": "best", "failures": "links:top:4", "probe_pattern": pattern}
        (arm,) = simulate(tmp_path / pattern, probes=1000, **keys).result.arms
        assert arm.witness.probes_agree and arm.witness.rest_probes_agree
        losses[pattern] = arm.undelivered.per_failure.value
    assert losses["paced"] < losses["poisson"] < losses["bursts"]


def test_a_pattern_without_packets_is_refused():
    with pytest.raises(ValueError, match="say how many with probes"):
        Scenario(maps="ring:5", probe_pattern="bursts")
