"""Routers that count their traffic, against what the routes and the demands say that they carry."""

import itertools

import numpy as np
import pytest

from analysis.centrality.route_load import route_load
from testbed import Scenario
from testbed.experiment.own_status import hello_intervals
from testbed.experiment.packets.data_traffic import Traffic
from testbed.experiment.packets.patterns import paced
from testbed.experiment.probes import keep_probes_flowing
from tests.helpers import converged
from tests.testbed.simulation.helpers import simulate
from tests.testbed.simulation.test_bad_wires import wait
from tests.testbed.simulation.test_grey_links import alter

MEASURED = {"measured_weights": True, "probes": 300}


def intervals(network):
    statuses = map(network.status, range(len(network.nodes)))
    return np.array([each for status in statuses for each in hello_intervals(status).values()])


def under_its_demands(**keys):
    plan, network, _ = converged("sndlib/abilene", "detour", traffic="demands", **keys)
    keep_probes_flowing(network, plan)
    return plan, network


def test_measured_timers_are_near_the_told_ones_and_loads_near_the_true_ones():
    told = intervals(under_its_demands()[1])
    plan, network = under_its_demands(**MEASURED)
    assert np.abs(intervals(network) / told - 1).mean() < 0.07
    true = route_load(network.forwarding, network.state.costs(), plan.demand).router
    measured = [node.centrality.records[node.config.router_id].load for node in network.nodes]
    assert sum(measured) == pytest.approx(true.sum() * 300 / plan.demand.total, rel=0.25)
    assert np.corrcoef(true, measured)[0, 1] > 0.9


@pytest.mark.parametrize("pattern", ["poisson", "bursts"])
def test_timers_stay_calm_while_the_traffic_only_flickers(pattern):
    _, network = under_its_demands(probe_pattern=pattern, **MEASURED)
    seen = []
    for _ in range(60):
        wait(network, 4)
        seen.append(intervals(network))
    assert np.abs(np.diff(np.log(seen), axis=0)).mean() < 0.005


def test_timers_follow_the_traffic_and_a_link_that_was_down_keeps_its_weight():
    _, network, _ = converged("ring:5", "detour", **MEASURED)
    assert set(intervals(network)) == {1}
    for source, target in ((0, 1), (3, 2)):
        network.traffic = Traffic(paced(itertools.cycle([(source, target)]), 100), network.now())
        wait(network, 300)
        assert hello_intervals(network.status(target))[f"e{source}"] == intervals(network).min() < 1
    alter(network, "loss", 1.0, [(2, 3), (3, 2)], 200)
    assert max(each.received for each in network.nodes[2].centrality.meter.rates.values()) > 70


def test_a_run_does_not_hold_measured_loads_against_computed_ones(tmp_path):
    keys = {"traffic": "demands", "policies": ["uniform", "detour"], "failures": "top:2"}
    summary = simulate(tmp_path, "sndlib/abilene", **keys, **MEASURED).summary
    assert [arm["lc_max_error"] for arm in summary["arms"]] == [None, None]


def test_it_needs_test_packets():
    with pytest.raises(ValueError, match="say how many with probes"):
        Scenario(maps="ring:5", measured_weights=True)
