"""`best` finds failures soon, by hellos or by traffic, and does no harm where nothing fails."""

import itertools

import pytest

from analysis.network.events import Event
from analysis.network.faults import ACTIONS
from scripts.benchmarks.policies.no_harm import TROUBLES, measure
from testbed.experiment.packets.data_traffic import Traffic
from testbed.experiment.packets.patterns import paced
from tests.helpers import converged
from tests.testbed.simulation.helpers import simulate


def counted(network, name):
    return sum(node.counters[name] for node in network.nodes)


def seconds_to_reroute(network, event, router, destination):
    network.changes.clear()
    start = network.apply(event)
    network.advance(start + 3)
    return next(t for t, *route, _ in network.changes if route == [router, destination]) - start


def test_traffic_reveals_a_failure_before_a_hello_is_due_and_costs_no_packet(tmp_path):
    idle, busy = (
        simulate(tmp_path / str(probes), policies="confirm", probes=probes, repeats=2).arms.iloc[0]
        for probes in (0, 2000)
    )
    assert busy["seconds_per_path"] < 0.2 < 0.4 < idle["seconds_per_path"]
    assert busy["probe_path_seconds"] == pytest.approx(busy["loss_path_seconds"], rel=0.1)
    assert busy["control_packets_per_second"] == pytest.approx(28, rel=0.02)


@pytest.mark.parametrize("failure", [{"routers": (1,)}, {"links": (0,)}])
def test_traffic_that_flows_one_way_reveals_a_failure_too_and_costs_two_probes(failure):
    _, network, _ = converged("ring:5", "confirm", timers={"hello": 4})
    network.traffic = Traffic(paced(itertools.repeat((0, 2)), 500), network.now())
    sent = []
    network.listen(list(range(5)), lambda *frame: sent.append(frame))
    network.advance(network.now() + 20)
    hellos = 10 * 5
    assert len(sent) == hellos + 2 * 2 * 2  # Each of the two links is probed twice, and answers.
    assert seconds_to_reroute(network, Event(0, ACTIONS["silence"], **failure), 0, 2) < 0.35


@pytest.mark.parametrize("pause", [0.1, 0.6, 3])
def test_traffic_in_bursts_soon_stops_costing_probes_and_moves_no_route(pause):
    _, network, _ = converged("ring:5", "best")
    network.changes.clear()
    end = network.now() + 120
    while network.now() < end:
        network.traffic = Traffic(paced(itertools.repeat((0, 1), 300), 200), network.now())
        network.advance(network.now() + 1.5 + pause)
    assert 0 < counted(network, "traffic_silences") <= 10
    assert not network.changes and not counted(network, "neighbours_avoided")


@pytest.mark.parametrize(
    "links",
    [
        {"delay": 0.15, "loss": 0.01},
        {"wireless": True, "outage_every": 30, "outage_seconds": 0.5, "outage": "hold"},
        {"wireless": True, "outage_every": 30, "outage_seconds": 1},
        {"medium": "radio", "outage_every": 30, "outage_seconds": 3},
        {"outage_every": 30, "outage_seconds": 1},
    ],
)
def test_the_only_link_is_never_dropped_for_being_slow_or_for_stalling(links):
    _, network, _ = converged("line:2", "best", links=links)
    network.changes.clear()
    network.advance(network.now() + 900)
    assert not network.changes and not counted(network, "neighbours_lost")


@pytest.mark.parametrize(
    ("medium", "delay", "trouble"),
    [("wire", 0.15, "20%"), ("wire", 0.05, "3s"), ("radio", 0.001, "0.5s")],
)
def test_best_loses_less_than_uniform_while_nothing_fails(medium, delay, trouble):
    links = {"medium": medium, "delay": delay, **TROUBLES[trouble]}
    lost = measure("Abilene", links, backend="sim", window=40)
    assert lost["best"] < 0.9 * lost["uniform"]
