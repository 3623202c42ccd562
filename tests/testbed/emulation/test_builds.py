"""Other builds under the built-in adapters, and the rivals that need only a template."""

import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from analysis import Results
from scripts.benchmarks.policies.gate import BROKEN, write_candidate
from testbed import Scenario, read_scenario, run
from tests.helpers import ROOT, loadmesh, loadmesh_json

pytestmark = pytest.mark.emulation


def executable(path, script):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return str(path)


def test_the_build_that_the_scenario_names_runs_and_may_not_change(tmp_path):
    scenario = write_candidate(tmp_path, BROKEN["doubles its hello intervals"])
    text = re.sub(r"\[\[timelines.*?\n\]\n", "", scenario.read_text(), flags=re.DOTALL)
    scenario.write_text(text.replace("Abilene", "line:3"))
    options = (
        "--daemon",
        "candidate",
        "--hello",
        0.2,
        "--failures",
        "none",
        "--out",
        tmp_path / "out",
    )
    (arm,) = loadmesh_json("run", scenario, *options)["arms"]
    assert arm["hellos_per_second"] == pytest.approx(4 / 0.4, rel=0.1)
    build = scenario.parent / "build" / "babeld"
    build.write_text(build.read_text() + "\n")
    assert "candidate has changed" in loadmesh("run", scenario, *options, expect=2).stderr
    build.chmod(0o644)
    assert "may not be executed" in loadmesh("run", scenario, *options, expect=2).stderr


def test_a_build_that_never_repairs_fails_the_gate_with_its_last_words(tmp_path):
    # Its hellos promise the next so late that a failure goes unnoticed.
    slow = 'sed -i -E "s/hello-interval [0-9.]+/hello-interval 5/" "$2"'
    deaf = executable(tmp_path / "deaf", f'{slow}\necho "all is well"\nexec /usr/sbin/babeld "$@"')
    ours = executable(tmp_path / "ours", f'exec {sys.executable} -m agents.daemon "$@"')
    (scenario := tmp_path / "gate.toml").write_text(
        'clock = "virtual"\nmaps = "ring:3"\nfailures = "0~1"\ntimeout = 3\nwindow = 1\n'
        "timers.hello = 0.3\n"
        'daemons = ["ours", "deaf"]\npolicies = "uniform"\n'
        f'daemon.ours = {{ like = "loadmesh", program = "{ours}" }}\n'
        f'daemon.deaf = {{ like = "babeld-tuned", program = "{deaf}" }}'
    )
    done = loadmesh("run", scenario, "--fail-if-worse", 0.1, "--out", tmp_path / "out", expect=3)
    (failure,) = ElementTree.parse(tmp_path / "out" / "junit.xml").iter("failure")
    for text in (done.stderr, failure.text):
        assert "into the failure" in text and "Its log ends: all is well" in text
    assert Results(tmp_path / "out").summary["arms"][0]["lc_max_error"] == 0


@pytest.mark.parametrize(
    ("example", "hello"), [("isis", "isis.hello"), ("bird-ospf", "ospf.hello")]
)
def test_a_rival_from_a_template_agrees_with_real_packets_and_with_tshark(tmp_path, example, hello):
    keys = {"clock": "virtual", "probes": 400, "capture": True, "timers": {"hello_max": 1}}
    results = run(
        read_scenario(ROOT / "examples" / f"{example}.toml", **keys), tmp_path, report=False
    )
    (arm,) = results.summary["arms"]
    assert arm["probes_agree"] and not arm["unsettled_trials"] and not arm["not_recovered_trials"]
    assert 1.5 < arm["seconds_per_path"] < 5
    capture = tmp_path / "arms/0/trial-0000/capture.pcapng"
    shown = f"{hello} && !frame.comment"  # Those from before the failure have a comment.
    seen = subprocess.check_output(["tshark", "-r", capture, "-Y", shown]).count(b"\n")
    seconds = Results(tmp_path).trials["duration"][0]
    assert arm["hellos_per_second"] == pytest.approx(10, rel=0.15)
    assert seen / seconds == pytest.approx(10, rel=0.3)


def test_frr_from_a_source_tree_is_not_given_the_option_that_10_2_dropped(tmp_path):
    state = Path("/var/lib/frr", tmp_path.name)  # FRR 10 writes to this folder.
    for name in ("zebra", "bfdd", "ospf6d"):
        refusal = 'case "$*" in *--bfdctl*) exit 1; esac'
        script = f'{refusal}\ntouch "$0.ran" {state}\nexec /usr/lib/frr/{name} "$@"'
        program = executable(tmp_path / name / name, script)
    daemon = {"new": {"like": "ospf-bfd", "program": program}}
    keys = {"daemons": "new", "policies": "uniform", "failures": "none", "window": 2}
    scenario = Scenario(
        maps="line:2", daemon=daemon, timers={"hello": 0.2}, clock="virtual", **keys
    )
    (arm,) = run(scenario, tmp_path / "out", report=False).summary["arms"]
    assert arm["hellos_per_second"] > 8 and len(list(tmp_path.glob("*/*.ran"))) == 3
    assert not state.exists()
