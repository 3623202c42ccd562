"""Explanations, against the timers that must give them, and against tshark."""

import re
import subprocess

import pytest

from analysis.explanation.clues import unfeasible_routes
from analysis.explanation.conversation import Said
from analysis.explanation.explanation import explain
from analysis.explanation.messages import Message, Subject, frames_in, messages_in
from testbed import Scenario, run
from tests.helpers import ROOT, loadmesh, loadmesh_json

CAPTURE = "arms/0/trial-0000/capture.pcapng"


def simulate(out, source="ring:6", **keys):
    return run(Scenario(maps=source, backend="sim", **keys), out, report=False)


def entries(explanation, kind):
    return [entry for entry in explanation.timeline if entry.kind == kind]


def tshark(capture, shown, *fields):
    command = ["tshark", "-r", capture, "-Y", shown, "-T", "fields", *(f"-e{f}" for f in fields)]
    return [line.split("\t") for line in subprocess.check_output(command, text=True).splitlines()]


def test_the_timeline_leads_from_the_fault_over_both_reactions_to_the_last_path(tmp_path):
    results = simulate(tmp_path, policies="uniform", failures="0~1")
    told = explain(tmp_path, "uniform", 0)
    assert [entry.time for entry in told.timeline] == sorted(e.time for e in told.timeline)
    reactions = entries(told, "reaction")
    assert sorted(entry.text[0] for entry in reactions) == ["0", "1"]
    # The second hello in a row counts as missed 2.5 intervals after the last one that came.
    assert all(1.4 < entry.time < 2.6 for entry in reactions)
    last = entries(told, "healed")[-1]
    assert last.text.endswith("; 0 broken now")
    assert last.time == pytest.approx(results.summary["arms"][0]["worst_outage_seconds"], abs=1e-3)
    assert told.outcome == f"All paths had healed after {last.time:.3f} s"
    assert not (told.messages or told.clues)


def test_on_slow_links_the_loss_after_the_first_reactions_is_not_called_detection(tmp_path):
    keys = {"policies": "best", "failures": "0~1", "links": {"delay": 0.05}}
    (arm,) = simulate(tmp_path, "ring:9", **keys).summary["arms"]
    told = explain(tmp_path, "best", 0)
    broken_at_first = int(entries(told, "broken")[0].text.split()[0])
    first, second = (entry.time for entry in entries(told, "reaction"))
    assert entries(told, "healed")[-1].time > second + 0.2
    # Half of the paths run each way, and each half is lost unnoticed until its own end reacts.
    assert arm["detection_path_seconds"] == pytest.approx(broken_at_first * (first + second) / 2)
    assert arm["repair_path_seconds"] > 0.1 * broken_at_first


@pytest.mark.emulation  # for tshark
def test_a_capture_has_the_last_hello_and_the_unanswered_probes_by_label(tmp_path):
    simulate(tmp_path / "run", "Abilene", policies="best", failures="Denver~Seattle")
    loadmesh("rerun", tmp_path / "run", "--arm", "best", "--trial", 0, "--out", tmp_path / "again")
    shown = 'frame.interface_name == "Denver > Seattle"'
    fields = "frame.comment", "babel.message.type"
    (comment, kinds), *later = tshark(tmp_path / "again" / CAPTURE, shown, *fields)
    assert re.fullmatch(r"\d\.\d+ s before the failure", comment) and "4" in kinds.split(",")
    assert sum("2" in kinds.split(",") for _, kinds in later) >= 2  # These ask for an answer.


def test_the_report_numbers_each_trial_as_explain_and_rerun_do(tmp_path):
    loadmesh("run", "Abilene", "--backend", "sim", "--failures", "top:3", "--out", tmp_path)
    page = (tmp_path / "report.html").read_text()
    rows = re.findall(r'<td>(\d+)</td><td class="text">(.*?)</td><td class="text">uniform<', page)
    assert len({number for number, _ in rows}) == len(rows) >= 3
    for number, failure in rows[:3]:
        told = loadmesh_json("explain", tmp_path, "--arm", "uniform", "--trial", number)
        assert f"router {failure}:" in told["timeline"][0]["text"]


@pytest.mark.parametrize(
    ("arm", "trial", "words"), [("unifrom", 0, "uniform"), ("uniform", 99, "trial")]
)
def test_it_names_the_arm_or_trial_that_the_run_lacks(tmp_path, arm, trial, words):
    simulate(tmp_path, policies="uniform", failures="0")
    assert words in loadmesh("explain", tmp_path, "--arm", arm, "--trial", trial, expect=2).stderr


@pytest.mark.parametrize("stored", ["run-1", "run-2-4174286", "run-3"])
def test_it_explains_the_runs_of_earlier_releases(stored):
    folder = ROOT / "tests" / "stored" / stored
    arm = loadmesh_json("explain", folder, "--arm", "uniform", "--trial", 0)
    assert arm["timeline"][0]["kind"] == "fault" and arm["timeline"][-1]["kind"] != "broken"


@pytest.mark.emulation
@pytest.mark.parametrize(
    ("name", "shown", "field", "told"),
    [
        ("ospf", "ospf.msg.lsupdate", "ospf.lsa.seqnum", r"LSA of \d, seqno (0x\w+)"),
        ("isis", "isis.lsp", "isis.lsp.sequence_number", r"LSP of \d, seqno (\d+)"),
    ],
)
def test_it_reads_link_state_messages_as_tshark_does(tmp_path, name, shown, field, told):
    source = [ROOT / "examples" / "isis.toml"] if name == "isis" else ["ring:5", "--daemon", name]
    options = "--clock", "virtual", "--policy", "uniform", "--failures", "0~1", "--capture"
    loadmesh("run", *source, *options, "--out", tmp_path)
    subject = Subject((b"", 0), {router: str(router) for router in range(5)})
    frames = [frame for *_, frame in frames_in(tmp_path / CAPTURE)]
    texts = [message.text for frame in frames for message in messages_in(frame, subject)]
    ours = [int(re.search(told, text)[1], 0) for text in texts]
    rows = tshark(tmp_path / CAPTURE, shown, field)
    assert ours and ours == [int(each, 0) for (row,) in rows for each in row.split(",")]


@pytest.mark.emulation
def test_it_shows_why_babeld_does_not_recover_from_two_crashes(tmp_path):
    events = [
        {"at": 0, "action": "silence", "links": [["0", "1"]]},
        {"at": 0.7, "action": "crash", "routers": ["3"]},
        {"at": 1.2, "action": "restore", "routers": ["3"]},
        {"at": 1.5, "action": "crash", "routers": ["1"]},
        {"at": 1.8, "action": "restore", "routers": ["1"]},
    ]
    keys = {"daemons": "babeld", "policies": "uniform", "clock": "virtual", "repeats": 6}
    keys |= {"timers": {"hello": 0.3}, "timeout": 25, "window": 2}
    scenario = Scenario(maps="ring:5", timelines=[{"name": "two", "events": events}], **keys)
    run(scenario, tmp_path, report=False)
    trials = [explain(tmp_path, "babeld uniform", trial) for trial in range(6)]
    stuck = [each for each in trials if "did not recover" in each.outcome]
    assert stuck and {each.cause for each in stuck} <= {"old seqno", "lost request"}
    assert all("asks for seqno" in str(each) for each in stuck if each.cause == "lost request")


@pytest.mark.emulation
def test_a_leftover_route_is_named_as_the_cause_of_a_loop(tmp_path):
    loadmesh("run", ROOT / "examples/findings/babeld-leftover-route.toml", "--out", tmp_path)
    told = explain(tmp_path, "babeld uniform", 0)
    assert "in a circle" in told.outcome and told.cause == "leftover route"


@pytest.mark.parametrize(("own_metric", "is_named"), [(500, True), (600, True), (601, False)])
def test_a_router_in_a_loop_is_named_if_it_has_announced_no_worse_than_it_takes(
    own_metric, is_named
):
    def offer(router, metric, time):
        return Said(router, "", {1 - router}, Message("", offered=7, metric=metric), False, [time])

    said = [offer(0, own_metric, 1), offer(1, 600, 2), offer(0, 100, 9)]
    clues = [each.text for each in unfeasible_routes(said, [0, 1], {0: "A", 1: "B"}, start=3)]
    assert any(text.startswith("Router A used the route that B") for text in clues) == is_named
