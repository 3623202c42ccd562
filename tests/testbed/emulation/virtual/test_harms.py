"""Harms that only real daemons and a real kernel can do, and the gate's verdict on each."""

import html
import re
import shlex

import pytest

from scripts.benchmarks.policies.gate import BROKEN, write_candidate
from scripts.benchmarks.policies.rivals import Track
from testbed import Scenario, run
from tests.helpers import ROOT, VIRTUAL, full_detour, loadmesh, loadmesh_json

pytestmark = pytest.mark.emulation


@pytest.mark.parametrize(
    ("fault", "harm", "words"),
    [
        ("installs no further prefixes", "missing prefixes", "lacks 12 routes to further prefixes"),
        ("leaves a rule that drops forwarded data", "at rest", "while nothing fails"),
        (
            "dies of SIGSEGV when it is stopped",
            "deaths",
            "SIGSEGV when it was told to stop; its log",
        ),
        ("hangs when it is stopped", "deaths", "router 0 hung"),
        ("cannot read its own state file", "deaths", "exit status 1; its log ends: bad state file"),
        ("passes on no routes of others", "no routes", "never found working routes"),
    ],
)
def test_a_broken_build_fails_the_gate(tmp_path, fault, harm, words):
    scenario = write_candidate(tmp_path, BROKEN[fault])
    scenario.write_text(scenario.read_text().replace("Abilene", "ring:4"))
    options = "--failures", "none", "--repeats", 1, "--probes", 300, "--fail-if-worse", 1
    summary = loadmesh_json("run", scenario, *options, "--out", tmp_path / "out", expect=3)
    (judged,) = summary["gate"]["judgements"]
    assert harm in judged["harms"] and words in judged["reason"]
    sound, broken = summary["arms"]
    assert sound["rest_probes_agree"] and sound["probes_agree"] and not sound["deaths"]
    if harm == "missing prefixes":
        assert broken["rest_undelivered_share"] == 0.5 and not broken["not_recovered_trials"]
        assert broken["rest_probe_loss_share"] == pytest.approx(0.5, abs=0.05)
    if "SIGSEGV" in fault:
        assert [(d["status"], d["last_lines"][-1]) for d in broken["deaths"]] == [
            (-11, "use after free")
        ]
        assert "use after free" in (tmp_path / "out" / "report.html").read_text()


def test_every_built_in_daemon_routes_further_prefixes_and_exits_cleanly(tmp_path):
    keys = {"daemons": ["loadmesh", "bird", "ospf-bfd"], "policies": "uniform", "failures": "0"}
    keys |= {"fault": "stop", "prefixes": 2, "probes": 100, "window": 3, "clock": "virtual"}
    for arm in run(Scenario(maps="ring:4", **keys), tmp_path, report=False).summary["arms"]:
        assert (arm["deaths"], arm["rest_missing_routes"], arm["trials"]) == ([], 0, 1)
        assert arm["rest_probe_loss_share"] == 0


def test_real_packets_on_a_full_detour_lose_what_is_computed(tmp_path):
    keys = full_detour(tmp_path, 1.5)
    scenario = Scenario(
        maps=keys.pop("source"), clock="virtual", failures="a~b", probes=500, **keys
    )
    (arm,) = run(scenario, tmp_path / "out", report=False).summary["arms"]
    assert arm["undelivered_demand_seconds"] == pytest.approx(arm["probe_demand_seconds"], rel=0.05)
    assert arm["congested_share"] > 0.3


def test_the_command_that_assess_gives_measures_what_its_page_promises(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assessed = loadmesh_json("assess", ROOT / "examples" / "ospf-state.txt", "--out", "out")
    page = html.unescape((tmp_path / "out" / "report.html").read_text())
    (command,) = re.findall("<pre[^>]*>loadmesh (.*out/detection)</pre>", page)
    ospf, bfd, _ = loadmesh_json(*shlex.split(command), "--failures", "links:top:1")["arms"]
    assert ospf["seconds_per_path"] == pytest.approx(assessed["detection"]["seconds"], rel=0.4)
    assert bfd["worst_outage_seconds"] < 1.1 and bfd["undelivered_reduction"] > 0.9


def test_a_rival_is_entered_with_the_update_interval_at_which_it_loses_least(tmp_path):
    track = Track({"maps": "ring:5", "clock": "virtual", "failures": "0,1~2"}, tmp_path)
    chosen = track.enter_at_its_best("bird-tuned")
    rarely = track.enter("bird-tuned-uniform-12", {"daemon": "bird-tuned", "update": 12.0})
    assert chosen.arm.cost.update_seconds < 12 and chosen.loss < rarely.loss


@pytest.mark.renders
def test_one_run_shows_load_centrality_the_gain_and_the_flow_counts(tmp_path):
    options = "--policy", "uniform,best", "--failures", "1~2,0", "--abc", "--out", tmp_path
    printed = loadmesh("run", "ring:6", *VIRTUAL, *options).stdout
    page = (tmp_path / "report.html").read_text().partition("What was compared?")[0]
    for text in (printed, page):
        assert "networkx: all 6 routers agree on the routes in use" in text
        assert "Loss reduction against uniform: best loses" in text
        assert re.search(r"count is within 0(\.\d+)?%", text)
