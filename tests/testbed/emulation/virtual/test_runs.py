"""Whole runs on the virtual clock: they repeat, and agree with real time and the simulator."""

import json
import shutil
import subprocess

import pytest

import loadmesh as api
from analysis.results.arm.control_cost import hello_rates
from patches.clock import build
from scripts.benchmarks.speed.clocks import busy_host
from testbed import Scenario, run
from tests.helpers import LOADMESH, ROOT, UNPRIVILEGED, VIRTUAL, loadmesh, loadmesh_json

pytestmark = pytest.mark.emulation


def emulate(out, at_once=None, **keys):
    scenario = Scenario(**{"maps": "Abilene", "policies": "uniform", "clock": "virtual"} | keys)
    return run(scenario, out, report=False, at_once=at_once)


def tables_in(folder, part="*"):
    files = sorted(folder.glob(f"arms/*/{part}/*.parquet"))
    assert files
    return {str(file.relative_to(folder)): file.read_bytes() for file in files}


@pytest.mark.parametrize(
    "keys",
    [
        {"daemons": ["loadmesh", "babeld", "bird", "ospf"], "failures": "mix:2"},
        {"daemons": ["loadmesh+bird", "ospf-bfd"], "failures": "top:2", "fault": "carrier"},
        {"daemons": ["loadmesh+babeld", "ospf"], "failures": "top:1", "fault": "restart"},
        {"policies": "best", "failures": "top:1", "probes": 50, "window": 4, "maps": "ring:5"}
        | {"links": {"medium": "radio", "loss": 0.1, "jitter": 0.01, "rate": 1e5}},
    ],
    ids=["silent", "carrier", "restart", "bad radios"],
)
def test_one_seed_gives_the_same_record_on_a_quiet_host_and_on_a_busy_one(
    tmp_path, keys, monkeypatch
):
    assert emulate(tmp_path / "quiet", at_once=1, **keys).result.complete
    monkeypatch.setenv("PYTHONPATH", str(ROOT))  # Python then imports in another way.
    with busy_host(2):
        emulate(tmp_path / "busy", at_once=2, **keys)
    assert tables_in(tmp_path / "busy") == tables_in(tmp_path / "quiet")


def test_another_seed_gives_other_luck_to_the_same_failure(tmp_path):
    keys = {"daemons": "babeld-tuned", "failures": "0~1"}
    wires = [
        emulate(tmp_path / str(seed), seed=seed, **keys).record.read(0, None) for seed in (1, 2)
    ]
    first, other = (list(part.tables["wire"]["first_hello"]) for part in wires)
    assert not set(first) & set(other)


def test_rerun_and_resuming_repeat_a_trial_that_others_came_before(tmp_path):
    first = tmp_path / "first"
    emulate(first, daemons="babeld-tuned", failures="mix:9")
    stored = tables_in(first)
    again = api.rerun(first, "babeld-tuned uniform", 8, tmp_path / "again")
    assert again.summary["clock"] == "virtual"
    repeated = tables_in(tmp_path / "again", "trial-0000")
    assert list(repeated.values()) == list(tables_in(first, "trial-0008").values())
    capture = tmp_path / "again/arms/0/trial-0000/capture.pcapng"
    assert subprocess.check_output(["tshark", "-r", capture, "-Y", "babel"]).count(b"\n") > 50
    shutil.rmtree(first / "arms/0/trial-0004")
    emulate(first, daemons="babeld-tuned", failures="mix:9")
    assert tables_in(first) == stored


def test_it_needs_no_root_and_gives_the_same_figures_without(tmp_path):
    words = ["run", "ring:5", *VIRTUAL, "--daemon", "loadmesh,ospf", "--policy", "uniform"]
    words += ["--failures", "0", "--delay", "0.01"]
    command = [*UNPRIVILEGED, *LOADMESH, *words, "--json", "--out", tmp_path / "user"]
    as_user = json.loads(subprocess.check_output(command))
    as_root = loadmesh_json(*words, "--out", tmp_path / "root")
    for ours, theirs in zip(as_user["arms"], as_root["arms"], strict=True):
        assert ours["loss_path_seconds"] == theirs["loss_path_seconds"] > 0


def test_real_time_and_the_simulator_find_the_same_loss(tmp_path):
    keys = {"maps": "ring:6", "failures": "0,2~3,4", "timers": {"hello": 0.5}}
    ways = {"virtual": {}, "real": {"clock": "real"}, "sim": {"backend": "sim"}}
    runs = {name: emulate(tmp_path / name, **keys | way).summary for name, way in ways.items()}
    virtual, real, simulated = (each["arms"][0]["loss_path_seconds"] for each in runs.values())
    assert virtual == pytest.approx(simulated, rel=0.1)
    assert virtual == pytest.approx(real, rel=0.25)
    assert [each["clock"] for each in runs.values()] == ["virtual", "real", "virtual"]


def test_a_daemon_that_cannot_be_put_on_the_clock_ends_the_run_with_its_name(tmp_path):
    (tmp_path / "s.toml").write_text(
        'maps = "ring:4"\nclock = "virtual"\ndaemons = "bare"\n'
        'daemon.bare.command = ["env", "-i", "/bin/sleep", "1000"]'
    )
    message = loadmesh("run", tmp_path / "s.toml", "--out", tmp_path / "out", expect=2).stderr
    assert "/bin/sleep cannot run on the virtual clock" in message and "--clock real" in message


def test_without_a_compiler_the_message_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "library_in", lambda _: tmp_path / "clock.so")
    monkeypatch.setenv("CC", "no-such-compiler")
    message = loadmesh("run", "ring:4", *VIRTUAL, "--out", tmp_path / "out", expect=2).stderr
    assert "there is no C compiler" in message and "--clock real" in message
    assert not (tmp_path / "out").exists()


def test_a_slowdown_is_refused(tmp_path):
    done = loadmesh("run", "ring:4", *VIRTUAL, "--slowdown", 2, "--out", tmp_path, expect=2)
    assert "needs none" in done.stderr


def test_a_booted_network_stands_still_between_calls_but_runs_for_a_guest():
    with api.boot("ring:5", clock="virtual", daemons="bird", links={"delay": 0.02}) as network:
        assert network.now == network.now
        began = network.now
        network.sleep(600)
        assert network.now == pytest.approx(began + 600, abs=0.01)
        network.fail("1~2")
        assert network.wait() and network.path("1", "3") == ["1", "0", "4", "3"]
        answer = network.on("1", "ping -c 3 -i 0.2 @3").stdout
        # Six links delay it by 120 ms, give or take the steps in which the clock keeps pace.
        assert float(answer.split("=")[-1].split("/")[2]) > 80


def test_a_frontier_runs_on_it_and_says_so(tmp_path):
    words = "frontier", "ring:5", *VIRTUAL, "--hello", "0.5,2", "--arms", "babeld-tuned:uniform"
    summary = loadmesh_json(*words, "--failures", "0", "--out", tmp_path)
    quick, slow = (point["undelivered_per_failure"] for point in summary["points"])
    assert summary["clock"] == "virtual" and 2 * quick < slow


def test_a_dask_cluster_gives_the_same_record(tmp_path):
    from distributed import LocalCluster

    keys = {"daemons": "bird-tuned", "failures": "mix:8"}
    emulate(tmp_path / "local", **keys)
    scenario = Scenario(maps="Abilene", policies="uniform", clock="virtual", **keys)
    with LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        run(scenario, tmp_path / "dask", report=False, scheduler=cluster.scheduler_address)
    assert tables_in(tmp_path / "dask") == tables_in(tmp_path / "local")


def test_routers_that_count_real_packets_choose_the_hellos_of_those_that_were_told(tmp_path):
    keys = {"maps": "ring:5", "policies": "detour", "traffic": "gateways:0", "failures": "none"}
    keys |= {"timers": {"hello": 0.25}, "probes": 200}
    told, counted = (
        hello_rates(
            emulate(tmp_path / str(each), measured_weights=each, **keys).record.read(0, None)
        )
        for each in (False, True)
    )
    assert told.max() > 1.5 * told.min()
    assert counted == pytest.approx(told, rel=0.2)
