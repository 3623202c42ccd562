"""The figures of simulated runs, against what other arms and tshark say."""

import subprocess

import numpy as np
import pytest

from analysis.results.provenance import describe_failures
from testbed.execution.output_folder import open_record
from tests.helpers import loadmesh_json, plan_for
from tests.testbed.simulation.helpers import simulate


def test_repeats_narrow_the_interval_for_the_listed_failures_but_not_for_others(tmp_path):
    options = "--backend", "sim", "--failures", "top:4", "--margin", 0.004
    summary = loadmesh_json("run", "Abilene", *options, "--out", tmp_path)
    pop = summary["arms"][1]
    assert summary["complete"] and pop["trials"] > 12 and not summary["warnings"]
    assert f"over 4 simulated failures in {pop['trials']} trials an arm" in summary["finding"]
    assert pop["ci95_basis"] == "repeats" and np.ptp(pop["path_seconds_ci95"]) <= 0.008
    assert pop["ci95"][0] <= pop["loss_reduction"] <= pop["ci95"][1]
    assert np.ptp(pop["other_failures_ci95"]) > 0.05


def test_centralitys_estimated_share_is_what_an_untuned_arm_measures(tmp_path):
    settings = {"source": "Geant2012", "failures": "top:5", "repeats": 4, "measure": "loss"}
    estimated = simulate(tmp_path / "a", policies=["uniform", "best"], **settings).summary["arms"][
        1
    ]
    arms = simulate(tmp_path / "b", policies=["uniform", "best", "confirm", "pop"], **settings).arms
    measured, confirm, pop = (arms.iloc[n] for n in (1, 2, 3))
    assert (estimated["gain_split"], measured["gain_split"]) == ("estimated", "measured")
    assert estimated["gain_from_centrality"] == pytest.approx(
        measured["gain_from_centrality"], abs=0.04
    )
    assert measured["gain_from_detection"] == pytest.approx(confirm["gain_from_detection"])
    assert pop["gain_from_detection"] == pytest.approx(0) and pop["gain_from_centrality"] > 0.1
    shares = arms[["gain_from_repair", "gain_from_detection", "gain_from_centrality"]][1:]
    assert shares.sum(axis=1).tolist() == pytest.approx(arms["path_seconds_reduction"][1:].tolist())


@pytest.mark.emulation  # for tshark
def test_a_repairs_bytes_are_those_in_its_capture_beyond_the_rate_at_rest(tmp_path):
    settings = {"daemons": "plain", "policies": "uniform", "failures": "0", "window": 400}
    results = simulate(tmp_path, "ring:9", capture=True, **settings)
    fields = "frame.len", "udp.checksum.status", "frame.interface_name", "babel.message.type"
    command = [
        "tshark",
        "-o",
        "udp.check_checksum:TRUE",
        "-T",
        "fields",
        "-Y!frame.comment",
        *(f"-e{f}" for f in fields),
    ]
    text = subprocess.check_output([*command, "-r", tmp_path / "arms/0/trial-0000/capture.pcapng"])
    rows = [line.split("\t") for line in text.decode().splitlines()]
    sizes, checksums, links, kinds = zip(*rows, strict=True)
    assert set(checksums) == {"1"} and "10" in ",".join(kinds).split(",")
    assert "1 > 2" in links and "0 > 1" in links
    # What goes into the failure is in the capture, but nobody hears it, and so it costs nothing.
    sizes = [size for size, link in zip(sizes, links, strict=True) if "0" not in link]
    (arm,) = results.summary["arms"]
    part = results.record.read(0, 0)
    sent = sum(map(int, sizes)) + part.tables["after_wire"]["bytes"].sum()
    seconds = part.facts.duration + part.facts.after_seconds
    usual = arm["control_bytes_per_second"] * 7 / 9 * seconds
    assert arm["repair_control_bytes"] == pytest.approx(sent - usual, rel=0.02)


@pytest.mark.parametrize(
    ("failures", "words"),
    [
        ("top:1", "DE. No other router forwards more traffic."),
        ("top:4", "ranks 1 to 6 of 37. Of the 2 that were passed over, 2 would split the map"),
        ("links:top:9", " and 1 more."),
    ],
)
def test_it_says_what_was_failed(tmp_path, failures, words):
    assert words in describe_failures(
        open_record(tmp_path, plan_for("Geant2012", failures=failures))
    )


def test_the_share_of_centrality_is_not_guessed_where_traffic_reveals_the_failures(tmp_path):
    arms = simulate(tmp_path, policies=["uniform", "best"], probes=500, window=1).summary["arms"]
    assert arms[1]["path_seconds_reduction"] > 0.5 and arms[1]["gain_from_centrality"] is None
