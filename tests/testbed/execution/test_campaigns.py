import glob
import json
import re
import shutil
import signal
import subprocess
import sys

import pytest

from tests.helpers import LOADMESH, ROOT, loadmesh, loadmesh_json, wait_for
from tests.testbed.simulation.helpers import simulate
from topologies import InputError

pytestmark = pytest.mark.xdist_group("campaigns")  # so that `campaign` runs once


def finished_trials(folder):
    # Unlike rglob, this stays out of the hidden drafts, which a run may rename at any moment.
    paths = [folder / name for name in glob.glob("**/trial-*", root_dir=folder, recursive=True)]  # noqa: PTH207
    return {path: path.stat().st_ino for path in paths if path.is_dir()}


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "mine").write_text("keep")
    for out in (tmp_path, tmp_path / "mine"):
        with pytest.raises(InputError, match="never overwritten"):
            simulate(out)
    simulate(tmp_path / "run", policies="pop", report=True)
    before = (tmp_path / "run" / "summary.json").read_text()
    for settings in ({"policies": "pop"}, {"policies": "pop", "seed": 1}):
        with pytest.raises(InputError, match="never overwritten"):
            simulate(tmp_path / "run", **settings)
    assert loadmesh_json("analyze", tmp_path / "run") == json.loads(before)
    assert (tmp_path / "mine").read_text() == "keep"


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    arguments = [
        "run",
        "Abilene",
        "sndlib/polska",
        "--backend",
        "sim",
        "--failures",
        "top:6",
        "--policy",
        f"uniform,{ROOT / 'examples' / 'busy.py'}",
        "--measure",
        "loss",
        "--repeats",
        "2",
    ]
    return arguments, loadmesh_json(*arguments, "--out", folder)["maps"]


def test_a_killed_campaign_resumes_and_repeats_no_trial(tmp_path, campaign):
    arguments, expected = campaign
    process = subprocess.Popen([*LOADMESH, *arguments, "--out", tmp_path])
    wait_for(lambda: len(finished_trials(tmp_path)) > 2, 300)
    assert process.poll() is None
    process.kill()
    process.wait()
    before = finished_trials(tmp_path)
    done = loadmesh(*arguments, "--out", tmp_path, "--json")
    after = finished_trials(tmp_path)
    assert before.items() <= after.items()
    assert f"0/{len(after) - len(before)} trials" in done.stderr
    assert json.loads(done.stdout)["maps"] == expected


def test_one_bad_map_does_not_stop_a_campaign(tmp_path):
    (tmp_path / "bad.graphml").write_text("<graphml><node")
    sources = tmp_path / "bad.graphml", "ring:5", "star:4"
    summary = loadmesh_json(
        "run", *sources, "--backend", "sim", "--out", tmp_path / "out", expect=1
    )
    assert [each["map"] for each in summary["maps"] if each["complete"]] == ["ring:5", "star:4"]
    page = (tmp_path / "out" / "report.html").read_text()
    assert "broken XML" in page and 'href="maps/ring-5/report.html"' in page
    assert (tmp_path / "out" / "maps" / "ring-5" / "report.html").exists()


def test_each_map_runs_the_failures_that_it_has_and_all_get_one_finding(tmp_path):
    maps = ("ring:3", "line:4", "ring:5", "ring:7")
    options = ("--backend", "sim", "--out", tmp_path)
    options += "--policy", "uniform,best", "--failures", "top:3,links:top:3", "--measure", "loss"
    summary = loadmesh_json("run", *maps, *options)
    triangle, line, *rings = summary["maps"]
    assert [each["failures"] for each in summary["maps"]] == [3, 0, 6, 6] and not summary["errors"]
    assert "nothing can be rerouted" in line["finding"]
    gains = sorted(each["arms"][1]["undelivered_reduction"] for each in (triangle, *rings))
    assert f"best lost {gains[1]:.1%} less than uniform on the median map" in summary["finding"]
    page = re.sub("<[^>]*>", "", (tmp_path / "report.html").read_text())
    assert summary["finding"] in page


def test_dask_survives_the_loss_of_a_worker_and_a_run_that_of_the_scheduler(tmp_path, campaign):
    arguments, expected = campaign
    processes = []

    def dask(*words):
        home = tmp_path / f"home{len(processes)}"
        home.mkdir()
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        processes.append(
            subprocess.Popen([*command, "--dashboard-address", "127.0.0.1:0"], cwd=home)
        )

    try:
        dask("scheduler", "--port", "0", "--scheduler-file", tmp_path / "scheduler.json")
        wait_for(
            lambda: (
                (tmp_path / "scheduler.json").exists() and (tmp_path / "scheduler.json").read_text()
            ),
            300,  # This test may run at idle priority, beside the emulations.
        )
        address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
        for _ in range(2):
            dask("worker", address, "--nthreads", "1", "--no-nanny")
        command = [*LOADMESH, *arguments, "--out", "out", "--scheduler", address, "--json"]
        client = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE)
        processes.append(client)
        wait_for(lambda: finished_trials(tmp_path), 300)
        processes[1].send_signal(signal.SIGKILL)
        assert len(finished_trials(tmp_path)) < sum(2 * each["planned_trials"] for each in expected)
        assert json.loads(client.communicate(timeout=300)[0])["maps"] == expected

        processes[2].send_signal(signal.SIGKILL)
        shutil.rmtree(tmp_path / "out/maps/Abilene/arms/1/trial-0003")
        client = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        processes.append(client)
        assert any("0/1 trials" in line for line in client.stderr)
        processes[0].send_signal(signal.SIGKILL)
        said = client.communicate(timeout=300)[1]
        assert client.returncode == 1 and "scheduler was lost" in said and "Traceback" not in said
        assert loadmesh_json(*arguments, "--out", tmp_path / "out")["maps"] == expected
    finally:
        for process in processes:
            process.kill()
            process.wait()
