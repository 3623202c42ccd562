"""Simulated radios, bad links, traffic and changing maps."""

import json
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import loadmesh
from analysis.network import addressing
from analysis.network.destinations import DEFAULT
from analysis.network.events import RESET_ALL
from analysis.network.faults import OUTAGE
from analysis.network.ports import port_number
from analysis.network.state import ActiveFault
from analysis.tuning.intervals import hello_intervals
from testbed.experiment.channel import Channel
from testbed.experiment.outages import OutageSchedule
from tests import helpers
from tests.helpers import connected_graphs, converged, plan_for

HOLDING = {"outage_every": 30, "outage_seconds": 1, "outage": "hold"}


def simulate(folder, maps, report=False, **keys):
    scenario = loadmesh.Scenario(**{"maps": maps, "backend": "sim", "policies": "uniform"} | keys)
    return loadmesh.run(scenario, folder / "out", report=report)


@settings(max_examples=15)
@given(connected_graphs(most=9), st.sampled_from(["pop", "detour"]), st.data())
def test_on_radios_routers_know_the_load_of_the_traffic_and_keep_the_budget(graph, policy, data):
    gateways = data.draw(st.sets(st.sampled_from(list(graph)), min_size=1, max_size=2))
    traffic = "gateways:" + ",".join(map(str, gateways))
    _, network, statuses = converged(graph, policy, links={"medium": "radio"}, traffic=traffic)
    load = Counter()
    nearest = nx.multi_source_dijkstra_path_length(graph, gateways)
    for source in graph:
        path = [source]
        while path[-1] not in gateways:
            path.append(network.forwarding.table[DEFAULT, path[-1]])
        assert len(path) - 1 == nearest[source]
        load.update(path[1:-1])
    rate = 0
    for router, status in statuses.items():
        (radio,) = status["interfaces"].values()
        heard = {addressing.text(addressing.link_local(n)) for n in graph[router]}
        assert radio["neighbours"].keys() == heard
        assert status["load"][status["router_id"]] == load[router]
        rate += 1 / radio["hello_interval"]
    assert len(statuses) == len(graph) and rate == pytest.approx(len(graph), rel=0.01)


@pytest.mark.parametrize("policy", ["pop", "local", "detour"])
@pytest.mark.parametrize("traffic", ["gateways:0,3", "matrix"])
def test_routers_that_are_told_their_traffic_choose_what_tune_gives(policy, traffic, tmp_path):
    if traffic == "matrix":
        (traffic := tmp_path / "m.csv").write_text("source,target,demand\n0,3,9\n5,1,2\n10,2,1\n")
    graph = nx.cycle_graph(10)  # on which none of this traffic has two shortest paths
    graph.add_edge(10, 1)
    named = [{"links": [["0", "1"], ["1", "2"], ["1", "10"]], "medium": "radio"}]
    plan, _, statuses = converged(graph, policy, traffic=traffic, links={"named": named})
    ports = plan.ports[0]
    demand = plan.counted_demand
    expected = hello_intervals(plan.topology, policy, plan.timers, demand, ports=ports)
    assert len(expected[1]) == 1 and len({round(s, 2) for e in expected for s in e.values()}) > 2
    for router, status in statuses.items():
        chosen = {port_number(n): i["hello_interval"] for n, i in status["interfaces"].items()}
        assert chosen == pytest.approx(expected[router], abs=0.011)


def test_a_queue_paces_and_drops_and_an_outage_holds():
    state = plan_for("line:2", links={"rate": 80_000, "queue": 3} | HOLDING).links.state()
    channel = Channel(state.conditions((0, 1)))
    leaving = [channel.departure(0.0, 1000) for _ in range(5)]
    assert leaving == pytest.approx([0, 0.048, 0.148, 0.248, np.inf])
    state.begin(ActiveFault(OUTAGE, (0, 1), value=5.0))
    channel.follow(state, (0, 1))
    assert not channel.is_closed(4.0) and channel.departure(4.0, 100) == 5.0


def test_outages_take_their_share_of_the_time_and_do_not_depend_on_the_past():
    plan = plan_for("line:2", links={"outage_every": 10, "outage_seconds": 2})
    logs = []
    for start in (0.0, 123.0):
        outages = OutageSchedule(plan, plan.links.state(), 0.0)
        outages.redraw("rest", start)
        while outages.next_at < start + 20_000:
            assert outages.play(outages.next_at) == [0, 1]
        logs.append(outages.tables(start)["outages"]["time"][::2])
    assert logs[0] == pytest.approx(logs[1]) and len(logs[0]) / 2 == pytest.approx(2000, rel=0.05)
    assert np.diff(logs[0])[::2] == pytest.approx(2)


def test_loss_at_rest_counts_the_paths_over_a_link_in_an_outage_and_adds_up_to_a_day(tmp_path):
    named = [{"links": [["0", "1"]], "one_way": True, "outage_every": 2, "outage_seconds": 0.2}]
    keys = {"window": 300, "failures": "2", "failures_per_hour": 2, "timers": {"hello": 4}}
    results = simulate(tmp_path, "ring:5", links={"named": named}, **keys)
    outages = results.record.read(0, None).tables["outages"]
    seconds_out = np.diff([*outages["time"], 300]) @ outages["out"]
    assert seconds_out == pytest.approx(30, rel=0.25)
    (arm,) = results.summary["arms"]
    # Three paths cross that way: 0 to 1, 0 to 2 and 4 to 1. Lost hellos break a few more.
    assert arm["rest_path_seconds_per_hour"] == pytest.approx(3 * seconds_out * 12, rel=0.5)
    calm = simulate(tmp_path / "calm", "ring:5", **keys | {"window": 8}).summary["arms"][0]
    assert calm["rest_path_seconds_per_hour"] == 0
    assert calm["expected_path_seconds_per_day"] == pytest.approx(48 * calm["loss_path_seconds"])
    assert arm["expected_path_seconds_per_day"] > 24 * arm["rest_path_seconds_per_hour"]


def test_a_link_that_fails_one_way_breaks_only_the_paths_that_go_that_way(tmp_path):
    (trial,) = simulate(
        tmp_path, "ring:5", failures="1~0", fault="one-way", probes=4000
    ).trials.itertuples()
    assert (trial.failure, trial.paths_broken, trial.recovered) == ("1>0", 3, True)
    assert trial.probe_path_seconds == pytest.approx(trial.loss_path_seconds, rel=0.05)


def test_probes_agree_with_the_demands_of_an_sndlib_map_and_failures_follow_them(tmp_path):
    keys = {"traffic": "demands", "failures": "top:2", "probes": 3000}
    results = simulate(tmp_path, "sndlib/abilene", links={"delay": "distance"}, **keys)
    (arm,) = results.summary["arms"]
    assert arm["probe_demand_seconds"] == pytest.approx(arm["loss_demand_seconds"], rel=0.05)
    assert arm["probe_path_seconds"] == pytest.approx(arm["loss_path_seconds"], rel=0.5)
    assert "demand-seconds" in results.summary["finding"]
    (matrix := tmp_path / "m.csv").write_text("source,target,demand\n2,4,9\n0,5,1\n")
    assert [f.name for f in plan_for("ring:7", traffic=matrix, failures="all").failures] == [
        "3",
        "6",
    ]


def test_a_timeline_adds_worsens_and_removes_links_and_a_reset_undoes_it(tmp_path):
    events = [
        {"at": 0, "action": "add", "links": [["0", "4"]]},
        {"at": 6, "action": "remove", "links": [["1", "2"]]},
        {"at": 14, "action": "change", "links": [["0", "4"]], "delay": 0.5},
    ]
    timelines = [{"name": "rewiring", "events": events}]
    plan, network, _ = converged("line:5", timelines=timelines)
    towards = network.forwarding.hops[4]
    add, remove, _ = plan.failures[0].events
    for event, hops in ((add, [4, 0]), (RESET_ALL, [1, 2]), (remove, [-1, -1])):
        network.apply(event)
        network.advance(network.now() + 15)
        assert towards[:2].tolist() == hops
    results = simulate(tmp_path, "line:5", timelines=timelines, probes=500)
    (trial,) = results.trials.itertuples()
    assert trial.probe_path_seconds == pytest.approx(trial.loss_path_seconds, rel=0.1)
    own = results.record.read(0, 0).tables["own_load"]
    assert own["load"][own["router"] == 2][[0, -1]].tolist() == [8, 0]


@pytest.mark.renders
def test_snapshots_replay_in_the_order_of_their_numbers_with_their_qualities(tmp_path):
    ring = [("a", "b", 1), ("b", "c", 1), ("c", "d", 1), ("d", "a", 1)]
    days = {1: ring, 2: [*ring[1:], ("d", "e", 1)], 10: [*ring[:3], ("a", "d", 0.7)]}
    for day, links in days.items():
        listed = [{"source": a, "target": b, "source_tq": q, "target_tq": 1} for a, b, q in links]
        (tmp_path / f"day-{day}.json").write_text(json.dumps({"links": listed}))
    options = "--series", 5, "--backend", "sim", "--medium", "radio", "--loss", "map"
    summary = helpers.loadmesh_json(
        "run", tmp_path / "day-*.json", *options, "--out", tmp_path / "o"
    )
    record = loadmesh.Results(tmp_path / "o").record
    ever = record.topology.ever
    steps = []
    for at, action, _, links, _, alterations, _ in record.failures[0].events:
        names = ["".join(ever.nodes[end] for end in ever.links[link][:2]) for link in links]
        steps.append((at, action.name, names, [(r, n, round(x, 9)) for r, n, _, x in alterations]))
    assert steps == [
        (0, "add", ["de"], []),
        (0, "remove", ["ab"], []),
        (5, "add", ["ab"], [(0, 3, 0.3)]),
        (5, "remove", ["de"], []),
        (10, "change", [], []),
    ]
    assert summary["arms"][0]["loss_path_seconds"] > 0
    assert (tmp_path / "o" / "figures" / "change-0.svg").exists()
