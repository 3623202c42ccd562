"""`best` moves a route only where that saves traffic."""

import itertools

import pytest

from agents.babel.link.quality import Quality
from testbed.experiment.packets.data_traffic import Traffic
from testbed.experiment.packets.patterns import paced
from tests.helpers import converged
from tests.testbed.simulation.helpers import simulate
from tests.testbed.simulation.test_bad_wires import (
    BOTH_WAYS,
    assert_it_is_only_crowded,
    next_hop,
    wait,
)
from tests.testbed.simulation.test_grey_links import alter, faults


@pytest.mark.parametrize("seconds", [0.1, 0.3, 0.6])
def test_it_learns_that_links_only_hold_packets(tmp_path, seconds):
    links = {"outage_every": 30, "outage_seconds": seconds, "outage": "hold"}
    keys = {"policies": ["uniform", "best"], "failures": "none", "links": links, "window": 600}
    uniform, best = simulate(tmp_path, **keys).summary["arms"]
    assert best["rest_route_changes_per_hour"] / 6 < 150
    assert best["control_packets_per_second"] < 1.5 * uniform["control_packets_per_second"]


def test_a_stalling_link_makes_the_routers_other_links_slow_only_until_they_are_known():
    stalls = {"links": [["0", "1"]], "outage_every": 20, "outage_seconds": 0.6, "outage": "hold"}
    _, network, _ = converged("ring:5", "confirm", links={"named": [stalls]})
    network.traffic = Traffic(paced(itertools.cycle([(0, 4), (4, 0)]), 500), network.now())
    wait(network, 610)
    alter(network, "loss", 1.0, [(0, 4), (4, 0)], 0.25)
    assert next_hop(network, 0, 4) == 1 or network.status(0)["interfaces"]["e4"]["avoided"]


@pytest.mark.parametrize("rate", [5, 200])
def test_traffic_that_leaves_while_none_arrives_shows_a_link_without_unicast(rate):
    _, network, _ = converged("ring:5", "best")
    assert alter(network, "unicast_loss", 1.0, BOTH_WAYS, 15) == (1, 0)
    network.traffic = Traffic(paced(itertools.cycle(BOTH_WAYS), rate), network.now())
    wait(network, 4 if rate > 100 else 5)
    assert (next_hop(network, 0, 1), next_hop(network, 1, 0)) == (4, 2)
    wait(network, 10)
    assert "unicast does not pass" in faults(network)


def test_traffic_that_flows_one_way_for_good_costs_few_probes_and_moves_no_route():
    _, network, _ = converged("ring:5", "confirm")
    interfaces = network.nodes[0].interfaces.values()

    def sent_in(seconds):
        before = sum(each.packets.sent for each in interfaces)
        assert not wait(network, seconds)
        return sum(each.packets.sent for each in interfaces) - before

    idle = sent_in(240)
    network.traffic = Traffic(paced(itertools.cycle([(0, 1)]), 200), network.now())
    assert idle < sent_in(240) < 1.05 * idle


def test_a_queue_that_one_way_traffic_fills_is_not_taken_for_a_link_without_unicast():
    slow = {"links": [["0", "1"]], "rate": 50_000}
    _, network, _ = converged("ring:5", "best", links={"named": [slow]})
    network.traffic = Traffic(paced(itertools.cycle([(0, 1)]), 95), network.now())
    assert_it_is_only_crowded(network, 120)


def test_a_queue_that_fills_at_once_is_not_taken_for_a_lossy_wire():
    quality = Quality()
    quality.note_round_trip(0.002, 0)
    quality.suspect_loss()
    for _ in range(8):
        quality.note_probes(lost=1, answered=0)
    assert quality.penalty
    quality.note_round_trip(1.5, 2)
    assert (quality.penalty, quality.loss) == (0, 0)


def test_where_many_links_are_full_it_loses_no_more_than_uniform(tmp_path):
    keys = {"policies": ["uniform", "best"], "failures": "none", "window": 120, "probes": 1000}
    uniform, best = simulate(tmp_path, "Abilene", links={"rate": 70_000}, **keys).summary["arms"]
    assert 0 < best["rest_probe_loss_share"] < uniform["rest_probe_loss_share"]


def test_paths_with_an_equal_way_round_leave_a_full_link_and_stay_away(tmp_path):
    keys = {"policies": ["uniform", "best"], "failures": "none", "window": 120, "probes": 1000}
    results = simulate(tmp_path, "Geant2001", links={"rate": 60_000}, **keys)
    uniform, best = results.summary["arms"]
    assert best["rest_probe_loss_share"] < uniform["rest_probe_loss_share"] / 2
    assert best["rest_route_changes_per_hour"] < uniform["rest_route_changes_per_hour"] / 2


def test_late_answers_and_lost_hellos_on_an_idle_link_are_not_taken_for_a_full_queue():
    _, network, _ = converged("ring:5", "best")
    alter(network, "delay", 0.5, BOTH_WAYS, 1)
    alter(network, "loss", 0.3, BOTH_WAYS, 60)
    ends = [each for node in network.nodes[:2] for each in node.neighbours.all]
    assert any(each.quality.is_congested for each in ends)
    assert not any(each.crowding.cost(96) for each in ends)
