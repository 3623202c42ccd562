"""The sentence that a report opens with advises only a gain that is sure, and does no harm."""

from dataclasses import replace

import pytest

from analysis.loss.statistics import Bounds, Estimate
from analysis.report.next_steps import steps_after
from analysis.results.advice import on_run
from tests.helpers import changed


def advised(results, part, **fields):
    uniform, best = results.result.arms
    return on_run(replace(results.result, arms=[uniform, changed(best, part, **fields)]))


@pytest.mark.parametrize(
    ("gain", "low", "high", "arm", "sentence"),
    [
        (
            0.76,
            0.73,
            0.79,
            "best",
            "Run best: it loses 76% less traffic than uniform (95% interval: 73% to 79%)",
        ),
        (0.5, 0.498, 0.502, "best", "(95% interval: 49.8% to 50.2%)"),
        (
            0.05,
            -0.1,
            0.2,
            None,
            "(95% interval: 20% less to 10% more), with no traffic flowing, which",
        ),
        (-2.8, -3, -2, "uniform", "Run uniform: best loses 3.8 times as much traffic as uniform"),
    ],
)
def test_the_advice_follows_the_interval(results, gain, low, high, arm, sentence):
    advice = advised(results, "undelivered", reduction=Estimate(gain, Bounds(low, high)))
    assert advice.arm == arm and sentence in advice.sentence
    emulated = replace(results.result, backend="mininet", kinds=["links", "routers"])
    first = steps_after(emulated, advice, results.record.scenario)[0]
    assert first.code == (f'policy = "{arm}"' if arm else "--repeats 3")


@pytest.mark.parametrize(
    ("part", "fields", "reason"),
    [
        ("rest", {"rest_undelivered_share": Estimate.of_loss(1e-4, 1e-5)}, "while nothing fails"),
        ("doubts", {"not_recovered_trials": 1}, "time-out"),
    ],
)
def test_a_gain_in_failures_is_not_advised_beside_harm(results, part, fields, reason):
    assert on_run(results.result).arm == "best"
    advice = advised(results, part, **fields)
    assert advice.sentence.startswith("Keep uniform: ") and reason in advice.sentence


def test_a_gain_that_costs_packets_says_so(results):
    usual = results.result.baseline.cost.control_packets_per_second
    advice = advised(results, "cost", control_packets_per_second=3.6 * usual)
    assert advice.sentence.endswith("for 3.6 times the packets.")


@pytest.mark.parametrize(
    ("name", "links", "word"),
    [("Abilene", 14, "Abilene"), ("Abilene", 15, "MAP"), ("our", 14, "MAP")],
)
def test_a_suggested_command_names_only_a_map_that_it_would_find(results, name, links, word):
    run = replace(results.result, nodes=11, links=links, cut_off=["a failure"])
    steps = steps_after(
        run, on_run(run), results.record.scenario.model_copy(update={"maps": [name]})
    )
    assert f"loadmesh assess {word}" in [step.code for step in steps]


@pytest.mark.parametrize(("policy", "suggested"), [("pop", True), ("best", False)])
def test_a_run_that_only_places_hellos_points_to_best(results, policy, suggested):
    uniform, best = results.result.arms
    run = replace(results.result, arms=[uniform, replace(best, name=policy, policy=policy)])
    steps = steps_after(run, on_run(run), results.record.scenario)
    assert (f"--policy uniform,{policy},best" in [step.code for step in steps]) == suggested
