"""Undelivered traffic in simulated runs, against test packets and against figures known by hand."""

import shutil

import pytest

from analysis import Results
from analysis.results.run import measurements_of
from tests.helpers import STORED, turning_lossy
from tests.testbed.simulation.helpers import simulate

BOTH = ["uniform", "best"]
OUTAGES = {"outage_every": 10, "outage_seconds": 0.4}


def test_a_wire_that_turns_lossy_costs_what_the_packets_lose(tmp_path):
    keys = {"failures": "none", "timelines": turning_lossy(30), "repeats": 4, "probes": 500}
    run = simulate(tmp_path, "ring:7", policies=BOTH, **keys).result
    uniform, best = (arm.witness.probe_path_seconds for arm in run.arms)
    computed = [arm.undelivered.path_seconds for arm in run.arms]
    assert computed == pytest.approx([uniform, best], rel=0.05) and not run.warnings
    assert run.arms[1].undelivered.reduction.value == pytest.approx(1 - best / uniform, abs=0.3)
    assert f"{'more' if best > uniform else 'less'} than uniform (95%" in run.verdict


def test_a_lossy_wire_that_stays_in_use_costs_at_rest_and_in_a_day(tmp_path):
    links = {"named": [{"links": [["0", "1"]], "loss": 0.3}]}
    keys = {"links": links, "failures_per_hour": 0, "window": 60, "probes": 500}
    (best,) = simulate(tmp_path, "line:4", policies="best", failures="none", **keys).result.arms
    assert best.rest.rest_path_seconds_per_hour == 0
    # Six of the twelve paths cross that wire.
    assert best.rest.rest_undelivered_share.value == pytest.approx(0.3 / 2)
    assert best.witness.rest_probe_loss_share == pytest.approx(0.3 / 2, rel=0.05)
    assert best.undelivered.per_day.value == pytest.approx(0.3 * 6 * 86_400)


@pytest.mark.parametrize(
    ("keys", "loses_at_rest"),
    [
        ({}, False),
        ({"links": {"medium": "radio", "loss": 0.25, "retries": 1}}, True),
        ({"links": OUTAGES}, True),
        ({"links": OUTAGES | {"outage": "hold"}}, False),
        ({"links": {"loss": 0.05}, "traffic": "gateways:0,3"}, True),
        ({"links": {"loss": 0.05}, "multipath": True}, True),
    ],
    ids=["wires", "radios", "outages", "holding", "gateways", "multipath"],
)
def test_the_packets_bear_it_out_in_trials_and_at_rest(tmp_path, keys, loses_at_rest):
    run = simulate(tmp_path, "grid:3x3", policies=BOTH, failures="mix:3", probes=600, **keys).result
    for arm in run.arms:
        witness = arm.witness
        share = arm.rest.rest_undelivered_share.value
        assert witness.probes_agree and witness.rest_probes_agree
        assert (share > 0.001) == loses_at_rest
        assert witness.rest_probe_loss_share == pytest.approx(share, rel=0.15, abs=0.001)
    uniform = run.baseline
    probed = uniform.witness.probe_demand_seconds or uniform.witness.probe_path_seconds
    computed = uniform.undelivered.demand_seconds or uniform.undelivered.path_seconds
    assert computed == pytest.approx(probed, rel=0.1)


def test_a_queue_that_overflows_is_seen_only_by_the_packets_and_is_warned_of(tmp_path):
    slow = {"named": [{"links": [["0", "1"]], "rate": 30_000, "queue": 5}]}
    run = simulate(
        tmp_path, "ring:5", policies="best", failures="3", probes=1000, links=slow
    ).result
    assert run.baseline.witness.rest_probes_agree is False
    assert any("the test packets disagree" in text for text in run.warnings)


def test_an_arm_that_loses_more_at_rest_is_called_worse_there(tmp_path):
    links = {"named": [{"links": [["0", "1"]], "loss": 0.6}]}
    keys = {"policies": ["best", "uniform"], "failures": "3", "links": links, "window": 240}
    run = simulate(tmp_path, "ring:5", **keys).result
    assert "uniform is clearly worse at rest" in run.finding


def test_the_days_loss_has_an_interval_that_holds_a_long_window(tmp_path):
    keys = {"policies": "uniform", "links": {"loss": 0.05}, "failures_per_hour": 1}
    truth = simulate(tmp_path / "long", "ring:5", window=20_000, seed=9, **keys).result.baseline
    for seed in range(3):
        arm = simulate(tmp_path / str(seed), "ring:5", seed=seed, **keys).result.baseline
        low, high = arm.undelivered.per_day.interval
        assert low < truth.undelivered.per_day.value < high < 1.1 * low
        assert arm.rest.window_seconds > 600


def test_the_mix_is_the_weighted_mean_of_its_kinds(tmp_path):
    results = simulate(tmp_path, "ring:7", policies="uniform", failures="mix", link_share=0.8)
    loss = results.result.baseline.undelivered
    links, routers = results.trials.groupby("kind")["undelivered_path_seconds"].mean()
    assert [kind.per_failure.value for kind in loss.by_kind] == pytest.approx([links, routers])
    assert loss.per_failure.value == pytest.approx(0.8 * links + 0.2 * routers)
    # Twelve paths cross each link, and a failure is noticed after two hellos on average.
    assert links == pytest.approx(12 * 2, rel=0.1)


def test_the_outages_and_the_worst_failure_are_those_of_the_trials(tmp_path):
    results = simulate(tmp_path, policies="uniform", failures="top:3,links:top:2")
    extremes = results.result.baseline.extremes
    trials = results.trials
    assert extremes.worst_outage_seconds == pytest.approx(trials["repaired_at"].max())
    assert 1.5 <= extremes.least_outage_seconds < extremes.median_outage_seconds < 2.5
    worst = trials.loc[trials["undelivered_path_seconds"].idxmax()]
    assert extremes.worst_failure == worst["failure"]


def test_a_router_that_returns_is_unreachable_until_it_is_heard_but_a_link_costs_nothing(tmp_path):
    trials = simulate(tmp_path, "ring:5", policies="uniform", failures="0,2~3").trials
    router, link = trials["return_path_seconds"]
    assert 0 < router < 8 * 3 and link == 0  # its eight paths, for three hellos at most


def test_a_stored_run_gets_the_figures_that_its_record_allows(tmp_path):
    old, lossy = (
        Results(shutil.copytree(STORED / name, tmp_path / name)).summary["arms"][0]
        for name in ("run-1", "run-2-4174286")
    )
    assert old["undelivered_path_seconds"] == pytest.approx(old["loss_path_seconds"])
    assert old["rest_undelivered_share"] is None and old["return_path_seconds"] is None
    assert lossy["undelivered_demand_seconds"] > lossy["loss_demand_seconds"]
    assert lossy["rest_undelivered_share"] > 0.1 and lossy["rest_probe_loss_share"] is None


def test_a_trial_that_ended_sooner_is_charged_for_the_rest_of_the_common_span(tmp_path):
    # The wire goes on dropping packets. The low bound on hellos lets each arm end when it can.
    links = {"named": [{"links": [["3", "4"]], "loss": 0.02}]}
    keys = {"policies": ["uniform", "best"], "failures": "1", "timers": {"hello_max": 1}}
    results = simulate(tmp_path, "ring:6", links=links, **keys)
    slow, quick = (trials[0].loss.paths for trials in measurements_of(results).trials)
    spare = slow.duration - quick.duration
    assert spare > 0.1 and quick.afterwards > 0
    charged = results.result.arms[1].undelivered.per_failure.value
    assert charged == pytest.approx(quick.undelivered + spare * quick.afterwards)
