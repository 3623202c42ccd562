import pandas as pd
import pytest

from tests.helpers import loadmesh
from tests.testbed.simulation.helpers import simulate


def test_loss_follows_from_the_phase_and_the_detection_rule(tmp_path):
    results = simulate(tmp_path, "ring:9", policies=["uniform", "confirm"], repeats=3)
    for row in results.trials.itertuples():
        detection = (2.5 if row.policy == "uniform" else 1.05) - row.phase
        assert row.paths_broken == 12
        # Under confirm the failed link stays in use during the repair, so that counts too.
        assert row.through_failed_path_seconds / 12 == pytest.approx(detection, abs=0.04)
        assert abs(row.loss * 0.5 - row.loss_path_seconds) <= 12 * 0.5
    base, arm = results.summary["arms"]
    assert arm["loss_reduction"] == pytest.approx(1 - arm["loss"] / base["loss"])
    assert base["hellos_per_second"] == pytest.approx(18)
    assert base["lc_max_error"] == 0 and not results.summary["warnings"]
    assert len(pd.read_parquet(tmp_path / "arms/0/trial-0000/routes.parquet")) == 9 * 8


def test_the_same_seed_gives_the_same_result_and_another_does_not(tmp_path):
    first, again, other = (
        simulate(tmp_path / name, seed=seed, policies="pop", links={"loss": 0.02}).trials
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    )
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize(
    ("settings", "least", "most"),
    [
        ({"fault": "carrier"}, 0.001, 0.1),
        ({"fault": "stop"}, 0.001, 0.1),
        ({"fault": "restart"}, 1, 4),
        ({"fault": "flap"}, 4, 11),
        ({"failures": "links:top:2"}, 1.5, 2.6),
        ({"failures": "Denver+Atlanta", "multipath": True}, 1.5, 2.6),
    ],
    ids=str,
)
def test_each_kind_of_failure_costs_what_it_should_and_probes_agree(
    tmp_path, settings, least, most
):
    (arm,) = simulate(tmp_path, policies="uniform", probes=10_000, **settings).summary["arms"]
    assert least < arm["loss_path_seconds"] / arm["paths_broken"] < most
    assert arm["probe_path_seconds"] == pytest.approx(arm["loss_path_seconds"], rel=0.1, abs=1)
    assert arm["lc_max_error"] < 1e-9 and not arm["not_recovered_trials"]


def test_a_trial_that_times_out_is_marked(tmp_path):
    summary = simulate(tmp_path, policies="uniform", timeout=1).summary
    assert summary["arms"][0]["not_recovered_trials"] == 2
    assert "had not recovered" in summary["warnings"][0]


def test_a_network_that_cannot_converge_is_reported(tmp_path):
    done = loadmesh(
        "run", "ring:12", "--backend", "sim", "--loss", 0.9, "--out", tmp_path, expect=1
    )
    assert "no convergence" in done.stderr and "no result" in done.stdout


def test_a_network_whose_links_never_all_work_is_measured_and_marked(tmp_path):
    settings = {"policies": "uniform", "links": {"loss": 0.2}, "timeout": 2}
    summary = simulate(tmp_path, "Geant2012", **settings).summary
    (arm,) = summary["arms"]
    assert arm["trials"] == arm["unsettled_trials"] == 2 and not arm["problems"]
    assert arm["false_alarms_per_hour"] > 0
    assert any("began before routes were" in warning for warning in summary["warnings"])


def test_best_loses_less_with_fewer_false_alarms_at_the_same_hello_rate(tmp_path):
    arms = {"policies": ["uniform", "pop", "detour", "best"]}
    losses = simulate(tmp_path / "a", "Geant2012", failures="top:10", **arms).arms
    assert losses["loss_path_seconds"].is_monotonic_decreasing
    assert losses["hellos_per_second"].tolist() == pytest.approx([116] * 4)
    lossy = {"failures": "none", "links": {"loss": 0.1}, "window": 200}
    alarms = simulate(tmp_path / "b", policies=["uniform", "best"], **lossy).arms[
        "false_alarms_per_hour"
    ]
    assert alarms[1] < alarms[0] / 10


def test_the_plain_daemon_is_tuned_from_the_map(tmp_path):
    results = simulate(tmp_path, daemons=["loadmesh", "plain"], policies="pop", multipath=True)
    ours, plain = (arm["hello_interval"] for _, arm in results.routers.groupby("arm", sort=False))
    assert plain.tolist() == pytest.approx(ours.tolist(), rel=0.01)
    assert plain.max() > 1.2 * plain.min()


def test_scattered_addresses_lengthen_each_route_of_an_update_by_19_octets(tmp_path):
    keys = {"daemons": "plain", "policies": "uniform", "links": {"medium": "radio"}}
    compact, scattered = (
        simulate(tmp_path / each, "grid:4x4", addresses=each, **keys).summary["arms"][0]
        for each in ("compact", "scattered")
    )
    # A Router-Id of 12 octets and 7 more of the address, for 16 routes from 16 routers in 4 s.
    more = scattered["control_bytes_per_second"] - compact["control_bytes_per_second"]
    assert more == pytest.approx(19 * 16 * 16 / 4, rel=0.05)
    assert scattered["paths_broken"] > 0 and not scattered["not_recovered_trials"]
