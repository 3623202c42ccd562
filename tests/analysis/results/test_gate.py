"""The regression gate, and what is said of a trial that did not recover."""

import json
import shlex
from dataclasses import replace
from types import SimpleNamespace
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import loadmesh as api
from analysis.loss.broken_paths import Reach
from analysis.loss.dead_ends import dead_ends
from analysis.loss.fates import LOOP
from analysis.loss.statistics import Bounds, Estimate
from analysis.network.events import Event
from analysis.network.faults import ACTIONS
from analysis.network.forwarding import NO_ROUTE, Forwarding
from analysis.report.junit import write_junit
from testbed.scenario.habits import outlasting_stalls
from tests.helpers import changed, connected_graphs, loadmesh, loadmesh_json, state_of, topology_of


def judged(results, interval, base=None, trials=None, **doubts):
    first, second = results.result.arms
    gain = Estimate(sum(interval) / 2, Bounds(*interval))
    second = changed(changed(second, "undelivered", reduction=gain), "doubts", **doubts)
    second = replace(second, trials=trials or second.trials, name="a<b>&\x1b")
    arms = [changed(first, "doubts", **base or {}), second]
    return api.gate(SimpleNamespace(result=replace(results.result, arms=arms)), 0.1)


@pytest.mark.parametrize(
    ("interval", "keys", "verdict", "element"),
    [
        ((-0.5, -0.11), {}, "worse", "failure"),
        ((-0.5, -0.09), {}, "too noisy to tell", "skipped"),
        ((-0.11, 0.5), {}, "too noisy to tell", "skipped"),
        ((-0.09, -0.01), {}, "no worse", "system-out"),
        ((0.4, 0.5), {"not_recovered_trials": 1}, "worse", "failure"),
        ((0.4, 0.5), {"failed_attempts": 1}, "too noisy to tell", "skipped"),
        ((0.4, 0.5), {"trials": 2}, "not measured", "error"),
        ((-0.5, -0.4), {"base": {"not_recovered_trials": 1}}, "too noisy to tell", "skipped"),
    ],
)
def test_the_interval_decides(results, tmp_path, interval, keys, verdict, element):
    gate = judged(results, interval, **keys)
    write_junit(tmp_path, gate)
    (case,) = ElementTree.parse(tmp_path / "junit.xml").iter("testcase")
    assert (gate.verdict, case[0].tag, case.get("name")[:5]) == (verdict, element, "a<b>&")


def test_a_trial_that_never_recovers_fails_the_gate_and_can_be_run_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = "--backend", "sim", "--policy", "best,uniform", "--failures", "1~2", "--repeats", 2
    command = "run", "ring:5", *options, "--timeout", 1.2, "--out", "out"
    assert "such as 0.1" in loadmesh(*command, "--fail-if-worse", 10, expect=2).stderr
    summary = loadmesh_json(*command, "--fail-if-worse", 9, expect=3)
    trial = summary["arms"][1]["unrecovered"][-1]
    assert trial["trial"] == 1 and trial["command"] in (tmp_path / "out/junit.xml").read_text()
    routes = api.Results("out").routes("uniform", 1)
    for place in trial["places"]:
        assert {place["router"], *place["next_hops"]} == {"1", "2"} and place["since"] == 0
        assert routes[place["router"]][place["destination"]] == place["next_hops"]
    again = json.loads(loadmesh(*shlex.split(trial["command"])[1:], "--json").stdout)
    assert again["arms"][0]["unrecovered"][0]["places"] == trial["places"]
    first, second = (api.Results(each).trials.iloc[-1] for each in ("out", "rerun-1-1"))
    assert first["loss_path_seconds"] == second["loss_path_seconds"]
    assert (tmp_path / "rerun-1-1/arms/0/trial-0000/capture.pcapng").exists()
    assert "worse" in loadmesh("analyze", "out", "--fail-if-worse", 0.1, expect=3).stdout


@given(connected_graphs(), st.randoms())
def test_dead_ends_account_for_every_broken_path_and_loops_are_the_cycles(graph, rng):
    topology = topology_of(graph)
    size = len(graph)
    reach = Reach(state_of(topology).after([Event(0, ACTIONS["silence"], (), (0,))]))
    forwarding = Forwarding(size)
    for destination, router in np.argwhere(~np.eye(size, dtype=bool)):
        forwarding.table[destination, router] = rng.choice(
            [NO_ROUTE, *graph[router], *graph[router]]
        )
    ends = dead_ends(forwarding, reach)
    by_fate = np.zeros((size + 1, 3))
    for end, paths in ends.items():
        by_fate[end.destination, end.fate] += paths
        if end.fate == LOOP:
            hops = nx.DiGraph(list(enumerate(forwarding.table[end.destination].tolist())))
            assert set(end.routers) in map(set, nx.simple_cycles(hops))
    assert np.array_equal(by_fate, reach.broken(forwarding))


def test_the_default_time_out_outlasts_the_stall_of_babeld_and_a_given_one_stays():
    keys = {"maps": "ring:4", "daemon": {"new": {"like": "babeld"}}}
    for more, timeout in (
        ({}, 30),
        ({"daemons": "new"}, 95),
        ({"daemons": "new", "timeout": 9}, 9),
    ):
        assert outlasting_stalls(api.Scenario(**keys, **more)).timeout == timeout
