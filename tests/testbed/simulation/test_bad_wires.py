"""`best` leaves a wire that loses frames, returns when it heals, and does not flap."""

import itertools
import random

import networkx as nx
import pytest

from analysis.network.events import Alteration, Event
from analysis.network.faults import ACTIONS
from testbed.experiment.packets.data_traffic import Traffic
from testbed.experiment.packets.patterns import paced
from tests.helpers import converged

BOTH_WAYS = (0, 1), (1, 0)


def lose(network, share, directions=BOTH_WAYS):
    changes = tuple(Alteration(*direction, "loss", share) for direction in directions)
    network.apply(Event(0, ACTIONS["change"], links=(0,), alterations=changes))


def wait(network, seconds):
    """Let time pass, and return the routes that changed in it."""
    network.changes.clear()
    network.advance(network.now() + seconds)
    return list(network.changes)


def next_hop(network, router, destination):
    return network.forwarding.table[destination, router]


@pytest.mark.parametrize("directions", [BOTH_WAYS, BOTH_WAYS[:1], BOTH_WAYS[1:]])
@pytest.mark.parametrize("share", [0.3, 0.5, 0.7])
def test_traffic_leaves_a_lossy_wire_stays_away_and_returns_when_it_heals(share, directions):
    _, network, _ = converged("ring:5", "best")
    lose(network, share, directions)
    wait(network, 20)
    assert not wait(network, 300)
    assert (next_hop(network, 0, 1), next_hop(network, 1, 0)) == (4, 2)
    lose(network, 0.0)
    wait(network, 60)
    assert (next_hop(network, 0, 1), next_hop(network, 1, 0)) == (1, 0)


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_traffic_stays_on_a_lossy_wire_that_is_the_only_way(share):
    _, network, _ = converged("line:3", "best")
    lose(network, share)
    assert not wait(network, 300)
    (status,) = network.nodes[0].status(network.now())["interfaces"].values()
    assert list(status["losses"].values()) == [pytest.approx(1 - (1 - share) ** 2, abs=0.08)]


def test_of_two_lossy_ways_the_one_that_delivers_more_is_taken():
    named = [{"links": [["0", "1"]], "loss": 0.1}, {"links": [["2", "3"]], "loss": 0.4}]
    _, network, _ = converged("ring:5", "best", links={"named": named})
    wait(network, 120)
    assert (next_hop(network, 0, 1), next_hop(network, 2, 3)) == (1, 1)


def test_a_link_that_stalls_once_a_minute_is_soon_waited_for():
    stalls = {"links": [["0", "1"]], "outage_every": 60, "outage_seconds": 0.27, "outage": "hold"}
    _, network, _ = converged("ring:4", "best", links={"named": [stalls]})
    network.traffic = Traffic(paced(itertools.cycle(BOTH_WAYS), 1000), network.now())
    wait(network, 240)
    assert sum(node.counters["neighbours_avoided"] for node in network.nodes) > 0
    assert not wait(network, 400)


def assert_it_is_only_crowded(network, seconds):
    """Router 0 finds a long queue, and no router gives a link up or charges it for loss."""
    round_trips = []
    for _ in range(seconds):
        wait(network, 1)
        round_trips += [each.quality.round_trip for each in network.nodes[0].neighbours.all]
        assert not any(each.penalty for node in network.nodes for each in node.neighbours.all)
    assert max(round_trips) > 1
    for node in network.nodes:
        assert node.counters["neighbours_avoided"] == node.counters["neighbours_lost"] == 0


def test_a_full_queue_is_taken_neither_for_a_failure_nor_for_a_lossy_wire():
    slow = {"links": [["0", "1"]], "rate": 50_000}
    _, network, _ = converged("ring:5", "best", links={"named": [slow]})
    dice = random.Random(0)
    pairs = (dice.choice(BOTH_WAYS) for _ in itertools.count())
    network.traffic = Traffic(paced(pairs, 190), network.now())
    assert_it_is_only_crowded(network, 120)


@pytest.mark.parametrize("cost", [40_000, 52_000, 65_000])
def test_a_backup_link_of_any_cost_takes_over_at_once(cost):
    ring = nx.cycle_graph(4)
    nx.set_edge_attributes(ring, 96, "weight")
    ring.edges[2, 3]["weight"] = cost
    _, network, _ = converged(ring, "best")
    network.apply(Event(0, ACTIONS["silence"], links=(0,)))
    wait(network, 1.5)
    assert [next_hop(network, router, 1) for router in (0, 3, 2)] == [3, 2, 1]
    assert [next_hop(network, router, 0) for router in (1, 2, 3)] == [2, 3, 0]
