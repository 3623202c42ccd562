"""What full links drop, against figures known by hand and against packets in simulated queues."""

import logging

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import Results
from analysis.loss.congestion import congestion
from analysis.network.capacity import Capacities
from analysis.network.conditions import Conditions
from analysis.network.demand import Demand
from analysis.network.events import RESET_ALL
from analysis.network.forwarding import Changes, Forwarding
from analysis.network.run_map import RunMap
from analysis.network.state import NetworkState
from analysis.results.advice import on_run
from tests.helpers import connected_graphs, full_detour, map_file, topology_of
from tests.testbed.simulation.helpers import simulate
from topologies import InputError


@settings(max_examples=40)
@given(connected_graphs(most=7), st.randoms(use_true_random=False))
def test_each_link_drops_its_excess_of_what_the_links_before_it_let_through(graph, rng):
    run_map = RunMap(topology_of(graph))
    ways = [way for link in run_map.links for way in link.directions]
    capacity = {way: rng.uniform(0.5, 5) for way in ways}
    state = NetworkState(run_map, {way: Conditions(capacity=capacity[way]) for way in ways})
    forwarding = Forwarding(len(graph))
    paths = []
    for destination in graph:
        for source, path in nx.shortest_path(graph, target=destination).items():
            if source != destination:
                forwarding.table[destination, source] = path[1]
                paths.append(path)
    offered = Capacities(Demand.between_all(np.ones(len(graph))), None)
    found = congestion(state, [RESET_ALL], forwarding, Changes.of([]), offered)
    drops = dict(zip(ways, found.drops.get(0.0, np.zeros(len(ways))).ravel(), strict=True))
    load = dict.fromkeys(ways, 0.0)
    delivered = 0.0
    for path in paths:
        left = 1.0
        for way in nx.utils.pairwise(path):
            load[way] += left
            left *= 1 - drops[way]
        delivered += left
    for way in ways:
        carried = load[way] * (1 - drops[way])
        assert carried == pytest.approx(min(load[way], capacity[way]), rel=1e-4)
    assert found.loads[0].dropped == pytest.approx(1 - delivered / len(paths), abs=1e-5)


def test_a_detour_that_is_full_is_named_and_counts_while_the_failure_lasts(tmp_path):
    results = simulate(tmp_path / "out", **full_detour(tmp_path, 1.25), failures="a~b")
    (arm,) = results.summary["arms"]
    (link,) = arm["full_links"]
    assert (link["failure"], link["a"], link["b"]) == ("a~b", "c", "b")
    assert (arm["rest_utilisation"], link["utilisation"]) == pytest.approx((0.625, 1.25))
    shares = arm["congested_share"], arm["undelivered_share_once_repaired"]
    assert shares == pytest.approx((0.2, 0.2))
    assert arm["rest_undelivered_share"] == 0 and arm["undelivered_per_failure"] < 100 * 1.1
    assert "the link from c to b is full, at 125% of its capacity" in results.result.finding


def test_a_link_that_is_full_at_rest_is_loss_at_rest_and_adds_nothing_to_a_failure(tmp_path):
    results = simulate(tmp_path / "out", **full_detour(tmp_path, 2.5), failures="a~c")
    (arm,) = results.summary["arms"]
    assert (arm["rest_undelivered_share"], arm["congested_share"]) == pytest.approx((0.2, 0.2))
    assert arm["undelivered_per_failure"] == 0
    assert None in [link["failure"] for link in arm["full_links"]]


@pytest.mark.parametrize("policy", ["uniform", "best"])
@pytest.mark.parametrize("utilisation", [1.1, 1.5, 2])
def test_packets_in_queues_lose_what_is_computed(tmp_path, utilisation, policy):
    keys = full_detour(tmp_path, utilisation) | {"policies": policy}
    results = simulate(tmp_path / "out", **keys, failures="a~b", probes=500)
    (arm,) = results.summary["arms"]
    assert arm["undelivered_demand_seconds"] == pytest.approx(arm["probe_demand_seconds"], rel=0.05)
    assert arm["undelivered_demand_seconds"] > 0.9 * 10 * 200 * (1 - 1 / utilisation) - 40


def test_a_rate_and_test_packets_reveal_a_full_link_unasked_and_the_gain_is_theirs(tmp_path):
    wire = {"links": [["a", "b"]]}
    events = [wire, wire | {"at": 30, "action": "restore"}]
    keys = full_detour(tmp_path, 1) | {"policies": ["uniform", "best"], "failures": "none"}
    keys |= {"timelines": [{"name": "down", "events": events}], "repeats": 2, "probes": 500}
    links = {"rate": 500 / 1.1 * 8 * 1514, "packet_size": 1500}
    run = simulate(tmp_path / "out", **keys | {"links": links}).result
    assert all("from c to b is full, at 110%" in text for text in run.warnings) and run.warnings
    uniform, best = (arm.witness.probe_demand_seconds for arm in run.arms)
    assert run.arms[1].undelivered.reduction.value == pytest.approx(1 - best / uniform, abs=0.03)
    assert run.loss_from == "routes" and "is full" in on_run(run).sentence


def test_no_figure_leads_that_the_test_packets_contradict(tmp_path):
    # Bursts overflow these short queues, though the links could carry their mean rate.
    keys = {"probes": 4000, "probe_pattern": "bursts", "policies": ["uniform", "best"]}
    links = {"named": [{"links": [["2", "3"]], "rate": 2e7, "queue": 2}], "packet_size": 1500}
    results = simulate(tmp_path, "ring:5", failures="0~1,4~0", links=links, **keys)
    run = results.result
    assert run.loss_from == "test packets" and "by the test packets" in run.finding
    assert any("the test packets disagree" in text for text in run.warnings)
    for arm in run.arms:
        share = arm.rest.rest_undelivered_share.value
        assert share == arm.witness.rest_probe_loss_share > arm.witness.rest_computed_share


def test_each_parallel_link_has_the_capacity_that_the_map_gives_it(tmp_path):
    rows = "a,b,1,100 a,b,2,40 b,c,1,"
    source = map_file(tmp_path, rows, "source,target,cost,Capacity")
    (traffic := tmp_path / "traffic.csv").write_text("source,target,demand\na,c,50\n")
    keys = {"traffic": traffic, "links": {"capacity": "map"}, "policies": "uniform"}
    (arm,) = simulate(tmp_path / "out", source, failures="a~b#1", **keys).result.arms
    (link,) = arm.congestion.full_links
    assert (link.a, link.b, link.lane, link.utilisation) == ("a", "b", 1, 50 / 40)
    assert arm.congestion.rest_utilisation == pytest.approx(50 / 70)  # That is the median.
    traffic.write_text("source,target,demand\na,c,80\n")
    (heavier,) = Results(tmp_path / "out", traffic=traffic).result.arms
    assert heavier.congestion.congested_share == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"traffic": None}, "needs demands"),
        ({"links": {"capacity": 0.01}}, "in the unit of the demands"),
        ({"links": {"capacity": "map"}}, "has a number for its capacity"),
        ({"probes": 2}, "raise probes"),
    ],
)
def test_capacities_that_cannot_be_used_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        simulate(tmp_path / "out", **full_detour(tmp_path, 1) | keys)
    assert not (tmp_path / "out").exists()


def test_capacities_that_dwarf_the_demands_get_a_note(tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "loadmesh"):
        simulate(tmp_path / "out", **full_detour(tmp_path, 1e-6), failures="none")
    assert "in the unit of the demands" in caplog.text
