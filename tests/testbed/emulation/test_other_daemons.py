"""Other people's daemons in an emulation."""

import socket

import pytest

from analysis.loss.broken_paths import Reach
from analysis.record.forwarding import Forwarding
from testbed.emulation.host.sandbox import mount_private_filesystems
from testbed.emulation.network import EmulatedNetwork
from testbed.experiment.controller import Controller
from tests.agents.lab import Box
from tests.helpers import ROOT, loadmesh_json, plan_for, wait_for

pytestmark = pytest.mark.emulation


@pytest.mark.sandbox
def test_all_three_daemons_mixed_reach_shortest_paths_and_repair(monkeypatch):
    # babeld smooths its metrics. It mostly takes 30 s to reach the shortest paths, but now and
    # then longer than a run would wait.
    monkeypatch.setattr("testbed.experiment.rest._STOCK_PATIENCE", 200)
    mix = {"daemons": "loadmesh+babeld+bird", "policies": "best"}
    plan = plan_for("Abilene", **mix, failures="top:1", timers={"hello": 0.4})
    network = EmulatedNetwork(plan, 0)
    steady, trial = Controller(network, plan, 0).run(plan.trials)
    assert steady.meta["settled"]
    reach = Reach(network.damage)
    assert reach.broken(Forwarding.from_snapshot(11, trial.tables["routes"])).sum() > 0
    assert reach.broken(network.forwarding).sum() == 0


def test_a_daemon_from_a_template_is_measured_like_any_other(tmp_path):
    scenario = ROOT / "examples" / "daemons.toml"
    (arm,) = loadmesh_json("run", scenario, "--arms", "no-smoothing:pop", "--out", tmp_path)["arms"]
    assert arm["loss"] > 0 and arm["lc_max_error"] is None and not arm["not_recovered_trials"]


@pytest.mark.sandbox
def test_babeld_and_bird_accept_what_tune_writes(tmp_path):
    (tmp_path / "map.csv").write_text('source,target\n"a b;c",=1+1\n=1+1,Zürich\nZürich,<script>\n')
    hello = loadmesh_json("tune", tmp_path / "map.csv", "--out", tmp_path / "out")["hello"]
    mount_private_filesystems()
    a, b = Box(1), Box(2)
    a.connect(b)
    listener = a.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(3))
    a.start(
        "babeld", "-c", tmp_path / "out/babeld/a-b-c.conf", "-I", "", "-S", a.folder / "state", "e0"
    )
    b.start("bird", "-f", "-c", tmp_path / "out/bird/Z-rich.conf", "-s", b.folder / "control")
    wait_for(lambda: b.prefix in a.routes() and a.prefix in b.routes(), 60)
    announced = {}
    while len(announced) < 2:
        packet = listener.recv(2000)
        if packet[48:50] == b"\x2a\x02" and packet[52] == 4:
            announced[packet[23]] = int.from_bytes(packet[58:60]) / 100
    assert announced == pytest.approx({1: hello["a b;c"], 2: hello["Zürich"]}, abs=0.011)
