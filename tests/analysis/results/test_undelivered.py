"""Undelivered traffic in simulated runs, against test packets and against figures known by hand."""

import shutil

import networkx as nx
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


def test_an_arm_that_repairs_sooner_is_charged_for_its_detour_until_the_other_has(tmp_path):
    # Only the detour crosses the wire that drops packets.
    links = {"named": [{"links": [["3", "4"]], "unicast_loss": 0.02}]}
    arms = [{"policy": "uniform"}, {"policy": "uniform", "hello": 0.5}]
    results = simulate(tmp_path, "ring:7", links=links, arms=arms, failures="0~1")
    trials = [each[0].loss for each in measurements_of(results).trials]
    span = max(trial.over_at for trial in trials)
    assert span - min(trial.over_at for trial in trials) > 0.5
    for arm, trial in zip(results.result.arms, trials, strict=True):
        # Twelve paths crossed the failed link, and now cross that wire as well.
        expected = trial.paths.added_in(trial.over_at) + 12 * 0.02 * (span - trial.over_at)
        assert arm.undelivered.per_failure.value == pytest.approx(expected, rel=1e-9)
        assert arm.undelivered.share_once_repaired.value == pytest.approx(24 * 0.02 / 42)


def test_a_failure_on_lossy_links_costs_what_it_adds_however_long_it_is_watched(tmp_path):
    keys = {"policies": "uniform", "failures": "0,2~3", "window": 12}
    watched = []
    for most in (1, 16):
        lossy = {"links": {"unicast_loss": 0.01}, "timers": {"hello_max": most}}
        results = simulate(tmp_path / str(most), "ring:7", **keys, **lossy)
        watched.append(results.trials["undelivered_path_seconds"].sum())
        # The broken paths would have lost about 2% of their traffic anyway.
        broken = results.trials["loss_path_seconds"].mean()
        added = results.result.baseline.undelivered.per_failure.value
        assert added == pytest.approx(0.98 * broken, rel=0.01)
    assert watched[1] > 2 * watched[0]


def test_the_gain_on_lossy_links_does_not_hang_on_a_bound_that_changes_no_hello(tmp_path):
    keys = {"policies": ["uniform", "confirm"], "failures": "links:top:3", "repeats": 3}
    keys |= {"window": 12, "links": {"loss": 0.01}}
    runs = [simulate(tmp_path / str(n), timers={"hello_max": n}, **keys) for n in (1, 16)]
    short, long = (each.result.arms[1].undelivered.reduction.value for each in runs)
    assert short == pytest.approx(long, abs=0.05)


def test_further_prefixes_that_fare_like_the_addresses_change_no_figure(tmp_path):
    keys = {"policies": "uniform", "failures": "0,2~3", "probes": 2000}
    plain = simulate(tmp_path / "plain", "ring:5", **keys)
    results = simulate(tmp_path / "more", "ring:5", prefixes={"1": 3, "4": 1}, **keys)
    assert results.trials["paths_broken"].tolist() == plain.trials["paths_broken"].tolist()
    assert results.routes("uniform") == plain.routes("uniform")
    packets = results.record.read(0, 1).tables["packets"]
    lost = packets["prefix"][~packets["delivered"] & (packets["destination"] == 4)]
    assert set(lost) == {0, 1} and results.result.baseline.witness.probes_agree


def test_routes_that_keep_to_a_longer_way_have_the_stretch_that_networkx_finds(tmp_path):
    links = {"named": [{"links": [["0", "1"]], "mtu": 1280}]}
    keys = {"policies": BOTH, "failures": "none", "links": links, "prefixes": 100}
    uniform, best = simulate(tmp_path, "ring:5", **keys).result.arms
    round_about = nx.average_shortest_path_length(nx.path_graph(5))
    shortest = nx.average_shortest_path_length(nx.cycle_graph(5))
    assert uniform.rest.rest_stretch == 1
    assert best.rest.rest_stretch == pytest.approx(round_about / shortest)
