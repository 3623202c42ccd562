"""Whole hunts: of the sound daemon, of one with a planted fault, and of programs that fail."""

import json
import signal
import subprocess
import xml.etree.ElementTree as ET

import pytest

from scripts.benchmarks.daemon.hunting import checkout_with
from scripts.benchmarks.daemon.planted_faults import PLANTED
from scripts.benchmarks.policies.gate import BROKEN, write_candidate
from testbed.hunting.hunter import hunt
from tests.helpers import LOADMESH, ROOT, loadmesh, loadmesh_json, wait_for

SIMULATED = "--backend", "sim", "--real-tries", "0"


def played(folder):
    """List each schedule with what came of it, but without the time at which it was played."""
    return [json.loads(line)[:2] for line in (folder / "schedules.jsonl").read_text().splitlines()]


def failures_in(folder):
    cases = ET.parse(folder / "junit.xml").iter("testcase")
    return {case.get("name"): case.find("failure") for case in cases}


@pytest.mark.parametrize("planted", PLANTED, ids=lambda each: each.fault)
def test_each_planted_fault_still_has_its_place(planted):
    assert (ROOT / planted.file).read_text().count(planted.sound) == 1


def test_a_hunt_that_finds_nothing_says_what_it_tried(tmp_path):
    policies = "--policy", "uniform,best"
    done = loadmesh("hunt", "random", *SIMULATED, *policies, "--schedules", 40, "--out", tmp_path)
    assert "No rule broke under uniform and best in 40 fault schedules, simulated." in done.stdout
    crashes = sum(
        f[0] == "crash" for (arm, *_, faults), _ in played(tmp_path) if arm for f in faults
    )
    for text in (done.stdout, (tmp_path / "report.html").read_text()):
        assert f"{crashes} crash" in text.partition("best met 20 schedules")[2]
    assert list(failures_in(tmp_path).values()) == [None] * 7


def test_neither_an_interruption_nor_the_cores_change_what_is_played(tmp_path):
    command = "hunt", "ring:4", *SIMULATED, "--out", tmp_path / "cut"
    journal = tmp_path / "cut" / "schedules.jsonl"
    with subprocess.Popen([*LOADMESH, *command], stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: journal.exists() and journal.read_text().count("\n") > 5, 120)
        process.send_signal(signal.SIGINT)
        assert "goes on from there" in process.communicate()[1]
    with journal.open("a") as file:
        file.write('[[0,"ring:4",')
    total = journal.read_text().count("\n") + 25
    loadmesh(*command, "--schedules", total)
    hunt("ring:4", tmp_path / "whole", backend="sim", schedules=total, at_once=3)
    assert played(tmp_path / "cut") == played(tmp_path / "whole")
    assert "another experiment" in loadmesh(*command, "--seed", 1, expect=2).stderr


def test_a_planted_fault_becomes_a_short_scenario_that_shows_it_again(tmp_path):
    (planted,) = (each for each in PLANTED if each.fault == "a retracted route stays in the kernel")
    out = tmp_path / "hunt"
    with checkout_with(planted) as environment:
        inside = {"env": environment, "cwd": tmp_path}
        options = *SIMULATED, "--schedules", 8, "--out", out
        finding = loadmesh_json("hunt", "ring:4", *options, expect=3, **inside)["findings"][0]
        again = loadmesh_json("run", finding["scenario"], "--out", "again", **inside)
    assert finding["events"] <= 2 and finding["routers"] <= 3 and finding["repeats"]
    assert finding["text"] in json.dumps(again)
    assert "loadmesh run finding.toml" in failures_in(out)[finding["rule"]].text
    assert finding["text"] in (out / "report.html").read_text()
    sound = loadmesh_json("run", finding["scenario"], "--out", tmp_path / "sound")
    assert not sound["arms"][0]["broken_rules"]


@pytest.mark.emulation
def test_a_death_is_a_finding_that_is_tried_in_real_time(tmp_path):
    scenario = write_candidate(tmp_path, BROKEN["cannot read its own state file"])
    keys = {"maps": "line:2", "daemons": "candidate", "probes": 0, "timers": {"hello": 0.3}}
    result = hunt(scenario, tmp_path / "out", schedules=8, real_tries=1, **keys)
    (finding,) = result.findings
    assert finding.rule == "death" and "bad state file" in finding.text
    assert (finding.events, finding.real_time.showed, finding.real_time.tries) == (2, 1, 1)


@pytest.mark.emulation
def test_a_daemon_that_does_not_boot_is_an_error_with_its_last_lines(tmp_path):
    (scenario := tmp_path / "broken.toml").write_text(
        'maps = "ring:4"\ndaemons = "mine"\n'
        '[daemon.mine]\ncommand = ["sh", "-c", "echo line 3: no such option; exit 1"]\n'
    )
    said = loadmesh("hunt", scenario, "--out", tmp_path / "out", expect=2).stderr
    assert "does not boot" in said and "line 3: no such option" in said
    assert not (tmp_path / "out" / "findings").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--seconds", 0], "seconds must be above 0"),
        (["--seconds", "nan"], "seconds must be above 0"),
        (["--schedules", -1], "schedules must be above 0"),
        (["--heal-within", 0], "heal-within must be above 0"),
        (["--real-tries", 101], "real-tries must be from 0 to 100"),
        (["--clock", "real"], "a hunt runs on the virtual clock"),
        (["--daemon", "babled"], "did you mean 'babeld'"),
    ],
)
def test_wrong_input_is_refused_before_anything_is_written(tmp_path, options, words):
    assert words in loadmesh("hunt", "ring:4", *options, "--out", tmp_path / "o", expect=2).stderr
    assert not (tmp_path / "o").exists()


def test_it_leaves_a_folder_with_other_files_alone(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    loadmesh("hunt", "ring:4", *SIMULATED, "--out", tmp_path, expect=2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
