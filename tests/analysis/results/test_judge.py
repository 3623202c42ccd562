"""The advice and the gate see the same harms, and weigh each against what the baseline does."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

import loadmesh
from analysis.loss.statistics import Estimate
from analysis.record.problems import Death
from analysis.report.next_steps import steps_after
from analysis.results.advice import on_comparison, on_run
from analysis.results.arm.doubts import BrokenRule
from analysis.results.judge import HARMS
from analysis.rules.table import Breach
from tests.helpers import changed
from tests.testbed.simulation.helpers import simulate

DEATH = Death(router="0", when="stopping", status=-11, last_lines=["use after free"])
A_LITTLE = Estimate.of_loss(0.004, 0.0001)
# By harm, the part of an arm's result that shows it, with figures for a sound arm and a bad one.
CASES = {
    "deaths": ("doubts", {"deaths": ([], [DEATH])}),
    "no routes": ("doubts", {"unrouted_boots": (0, 1)}),
    "missing prefixes": ("rest", {"rest_missing_routes": (0, 4)}),
    "at rest": ("rest", {"rest_undelivered_share": (Estimate.of_loss(0, 0), A_LITTLE)}),
    "unrecovered": ("doubts", {"not_recovered_trials": (0, 1)}),
    "loops": ("doubts", {"looping_trials": (0, 1)}),
    "rules": ("doubts", {"broken_rules": ([], [BrokenRule(0, Breach("restless", "It flaps"))])}),
    "once repaired": (
        "undelivered",
        dict.fromkeys(
            ("share_once_repaired", "excess_once_repaired"), (Estimate.of_loss(0, 0), A_LITTLE)
        ),
    ),
    "in a day": ("undelivered", {"per_day": (Estimate.of_loss(9, 1), Estimate.of_loss(20, 1))}),
    "in failures": ("undelivered", {"reduction": (Estimate(0, (0, 0)), Estimate.of_ratio(2, 0.1))}),
}


def with_arms(results, part, fields, base, own):
    arms = [
        changed(arm, part, **{name: values[side] for name, values in fields.items()})
        for arm, side in zip(results.result.arms, (base, own), strict=True)
    ]
    return replace(results.result, arms=arms)


def judgement(run):
    (judged,) = loadmesh.gate(SimpleNamespace(result=run), 0.1).judgements
    return judged


@pytest.mark.parametrize("harm", HARMS)
def test_each_harm_fails_the_gate_and_turns_the_advice(results, harm):
    assert on_run(results.result).arm == "best"
    run = with_arms(results, *CASES[harm], base=0, own=1)
    judged = judgement(run)
    assert (judged.verdict, judged.harms, on_run(run).arm) == ("worse", [harm], "uniform")


@pytest.mark.parametrize("harm", [name for name in HARMS if CASES[name][0] != "undelivered"])
def test_a_harm_that_the_baseline_shares_is_said_but_not_held_against_the_arm(results, harm):
    run = with_arms(results, *CASES[harm], base=1, own=1)
    judged = judgement(run)
    assert (judged.verdict, on_run(run).arm) == ("no worse", "best")
    assert "under uniform" in judged.reason


@pytest.mark.parametrize(("own", "verdict"), [(3, "too noisy to tell"), (9, "worse")])
def test_more_trouble_than_the_baseline_has_must_be_more_than_chance(results, own, verdict):
    run = with_arms(results, "doubts", {"not_recovered_trials": (2, own)}, base=0, own=1)
    assert judgement(run).verdict == verdict


def test_a_loss_at_rest_is_forgiven_if_the_whole_day_is_better(results):
    run = with_arms(results, *CASES["at rest"], base=0, own=1)
    run = with_arms(SimpleNamespace(result=run), *CASES["in a day"], base=1, own=0)
    assert (judgement(run).verdict, on_run(run).arm) == ("no worse", "best")


@pytest.mark.parametrize("rate", [None, 1])
@pytest.mark.parametrize("policies", [["best", "uniform"], ["uniform", "best"]])
def test_an_arm_that_stays_on_a_link_that_drops_all_data_is_worse(tmp_path, policies, rate):
    links = {"named": [{"links": [["0", "1"]], "mtu": 1280}]}
    keys = {"failures": "2~3,3", "repeats": 2, "links": links, "prefixes": 100, "window": 60}
    results = simulate(tmp_path, "ring:5", policies=policies, failures_per_hour=rate, **keys)
    verdict = loadmesh.gate(results, 0.2).verdict
    assert verdict == ("worse" if policies[0] == "best" else "no worse")
    assert on_run(results.result).sentence.startswith("Run best: ")
    assert "30% under uniform" in results.result.verdict


def test_equal_arms_are_equal_also_where_neither_recovers(tmp_path):
    def same(view, timers):
        return [timers.hello] * len(view.urgencies)

    results = simulate(tmp_path, "ring:5", policies=["uniform", same], timeout=1.2, repeats=2)
    judged = judgement(results.result)
    assert judged.verdict == "no worse" and "4 trials, against 4 under uniform" in judged.reason
    assert "just as much" in (sentence := on_run(results.result).sentence)
    assert "4 trials of uniform" in sentence


def test_restless_routes_are_named_and_so_is_an_interval_that_says_nothing(tmp_path):
    links = {"outage_every": 120, "outage_seconds": 0.6, "outage": "hold"}
    keys = {"policies": ["uniform", "best"], "window": 60, "failures_per_hour": 1}
    results = simulate(tmp_path, links=links, **keys)
    run = results.result
    changes = [len(results.record.read(arm, None).tables["changes"]["time"]) for arm in (0, 1)]
    assert [arm.rest.rest_route_changes_per_hour / 60 for arm in run.arms] == changes
    assert changes[0] == 0 and f"best changes {60 * changes[1]:,} routes an hour" in run.finding
    assert "restless" in on_run(run).sentence and "too wide to say anything" in run.finding


def test_one_pair_that_lost_anything_gives_no_interval_and_no_advice(tmp_path):
    # No path leads through router 3, which hangs off a triangle.
    (path := tmp_path / "map.edges").write_text("0 1\n1 2\n2 0\n2 3\n")
    run = simulate(tmp_path / "out", path, policies=["uniform", "best"], failures="3,0~1").result
    gain, interval = run.arms[1].undelivered.reduction
    assert gain > 0.5 and interval is None and on_run(run).arm is None
    assert judgement(run).verdict == "too noisy to tell"


def test_the_next_steps_fit_what_was_tried(tmp_path):
    cut = {"name": "cut", "events": [{"links": [["0", "1"]]}]}
    keys = {"policies": ["uniform", "best"], "failures": "none", "timelines": [cut], "repeats": 3}
    results = simulate(tmp_path, "ring:6", **keys)

    def steps(**facts):
        run = replace(results.result, **facts)
        return " ".join(s.text for s in steps_after(run, on_run(run), results.record.scenario))

    assert on_run(results.result).arm == "best"
    assert "Fail links as well" not in steps() and "Fail links as well" in steps(kinds=["routers"])
    broad = {"failures": 12, "link_share": 0.7}
    for facts in ({}, {"backend": "mininet"}, broad):
        assert "on your routers" not in steps(**facts)
    assert "Run loadmeshd on your routers" in steps(backend="mininet", **broad)


def test_a_run_says_what_it_could_not_see_and_under_which_traffic_it_ran(results, tmp_path):
    unseen = " ".join(results.summary["not_measured"])
    assert all(word in unseen for word in ("of links", "--probes", "full links", "prefixes"))
    assert "with no traffic flowing" in on_run(results.result).sentence
    keys = {"probes": 500, "probe_pattern": "bursts", "prefixes": 1, "links": {"rate": 1e8}}
    run = simulate(
        tmp_path, "ring:5", policies=["uniform", "best"], failures="mix:4", **keys
    ).result
    unseen = " ".join(run.not_measured)
    assert not any(word in unseen for word in ("of links", "--probe", "full links", "prefixes"))
    for text in (run.verdict, on_run(run).sentence):
        assert "with 500 packets a second in bursts" in text


def test_a_comparison_names_no_winner_that_loses_more_at_rest(tmp_path):
    keys = {"failures": "2~3,3~4", "repeats": 2, "window": 120}
    simulate(tmp_path / "slow", "ring:7", policies="uniform", **keys)
    links = {"named": [{"links": [["0", "1"]], "unicast_loss": 0.2}]}
    simulate(
        tmp_path / "lossy", "ring:7", policies="uniform", timers={"hello": 0.2}, links=links, **keys
    )
    comparison = loadmesh.compare(tmp_path / "slow", tmp_path / "lossy")
    sentence = on_comparison(comparison).sentence
    assert comparison.matches[0].undelivered_reduction.is_surely_positive
    assert sentence.startswith("No clear winner") and "while nothing fails" in sentence
