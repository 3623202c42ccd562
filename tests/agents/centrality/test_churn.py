"""What lossy links and failures cost on the wire, in simulated networks."""

import random

import numpy as np
import pytest

from agents.babel.wire import message as m
from analysis.network.events import Event
from analysis.network.faults import ACTIONS
from scripts.benchmarks.daemon.extension_cost import octets_after_failure, octets_on_radio
from scripts.benchmarks.daemon.segment import radio
from testbed.experiment.rest import wait_for_rest
from tests.agents.bench import PREFIX, Bench
from tests.helpers import converged


def test_on_one_lossy_radio_the_extension_adds_little():
    plain = octets_on_radio(30, 0, centrality=False)
    assert plain < octets_on_radio(30, 0, centrality=True) < 1.3 * plain


def test_on_a_shared_radio_lc_becomes_that_of_the_routes_once_loss_ends():
    segment = radio(15, 1, "pop")
    segment.run(30)
    lossy = segment.loss
    segment.loss = lambda *ends: float(lossy(*ends) == 1)
    segment.run(200)
    expected = {node.config.router_id.hex(): 0 for node in segment.nodes}
    for source in segment.nodes:
        for prefix in source.table.destinations:
            node = source
            while selected := node.table.destinations[prefix].selected:
                expected[node.config.router_id.hex()] += node is not source
                node = segment.nodes[selected[0].neighbour.address[-1] - 1]
    assert sum(expected.values()) > 50
    assert all(node.status(segment.now)["load"] == expected for node in segment.nodes)
    rates = [1 / node.interfaces[1].hellos.interval for node in segment.nodes]
    assert sum(rates) == pytest.approx(15) and max(rates) > 1.2


@pytest.mark.parametrize("policy", ["uniform", "pop"])
def test_after_a_failure_the_extension_adds_little(policy):
    plain = octets_after_failure("Geant2012", "plain", "uniform", 0)
    assert octets_after_failure("Geant2012", "loadmesh", policy, 0) < 1.3 * plain


def test_after_an_outage_every_route_is_what_it_was():
    plan, network, _ = converged("grid:4x4")
    before = network.forwarding.hops.copy()
    for router in (5, 10, 6):
        for action in ("silence", "restore"):
            network.apply(Event(0, ACTIONS[action], (router,)))
            assert wait_for_rest(network, plan, 0)[0]
    assert np.array_equal(network.forwarding.hops, before)


def test_steady_loss_seldom_changes_a_wireless_cost():
    bench = Bench(wireless=True)
    rng = random.Random(0)
    costs = []
    for _ in range(400):
        bench.keep_alive(1, indices=[1, 2] if rng.random() > 0.2 else [2])
        costs.append(bench.neighbour(1).cost)
    assert costs[-1] == pytest.approx(256 / 0.8, rel=0.2)
    assert len(set(costs[64:])) <= 2


def test_a_good_wireless_link_that_falls_silent_is_avoided_early_and_forgiven():
    bench = Bench(wireless=True)
    bench.keep_alive(60)
    bench.update(1, 0, 0)
    bench.update(2, 0, 200)
    bench.keep_alive(2, indices=[2])
    assert bench.kernel[PREFIX] == [1]
    bench.keep_alive(1, indices=[2])
    assert bench.kernel[PREFIX] == [2] and bench.neighbour(1).up
    bench.keep_alive(6, indices=[2])
    assert bench.neighbour(1).cost == m.INFINITY
    bench.keep_alive(1)
    assert bench.kernel[PREFIX] == [1] and bench.neighbour(1).cost < 270
