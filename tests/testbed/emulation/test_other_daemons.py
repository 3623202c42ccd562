"""Other people's daemons in an emulation."""

import re
import socket
import subprocess

import pytest

from agents.babel.config import Timers
from agents.babel.wire.message import format_prefix
from analysis import Results
from analysis.loss.broken_paths import Reach
from analysis.network.forwarding import Forwarding
from analysis.tuning.intervals import hello_intervals
from patches.namespaces import entered
from scripts.benchmarks.policies.contests import upstream
from testbed import Scenario, read_scenario, run
from testbed.emulation.host.sandbox import mount_private_filesystems
from testbed.emulation.network import EmulatedNetwork
from testbed.experiment.controller import Controller
from tests.agents.lab import Box
from tests.helpers import LOADMESH, ROOT, UNPRIVILEGED, VIRTUAL, loadmesh_json, plan_for, wait_for

pytestmark = pytest.mark.emulation


@pytest.mark.sandbox
def test_all_three_daemons_mixed_reach_shortest_paths_and_repair():
    mix = {"daemons": "loadmesh+babeld-tuned+bird-tuned", "policies": "best"}
    plan = plan_for("Abilene", **mix, failures="top:1", timers={"hello": 0.4}, clock="virtual")
    network = EmulatedNetwork(plan, 0)
    steady, trial = Controller(network, plan, 0).run(plan.trials)
    assert steady.facts.settled
    reach = Reach(plan.links.state(after=plan.failures[0].events))
    routes = Forwarding.from_snapshot(11, trial.tables["routes"])
    assert reach.broken(routes).sum() > 0
    routes.apply(routes.decode(trial.tables["changes"]), trial.facts.duration)
    assert reach.broken(routes).sum() == 0
    assert Reach(network.state).broken(network.forwarding).sum() == 0  # after the return


def test_a_doubt_moves_the_traffic_of_bird_upstream_at_once(tmp_path):
    keys = upstream("bird-tuned") | {"repeats": 1, "window": 4, "clock": "virtual"}
    best, uniform = run(Scenario(**keys), tmp_path, report=False).arms["probe_path_seconds"]
    assert 0 < best < uniform / 2


def test_ospf_with_bfd_takes_its_intervals_from_a_policy_and_needs_no_root(tmp_path):
    scenario = tmp_path / "bfd.toml"
    out = tmp_path / "run"
    scenario.write_text('maps = "Abilene"\ntimers = { hello = 0.4, bfd_multiplier = 4 }')
    options = "--arms", "ospf-bfd:detour", "--failures", "top:1", "--capture", *VIRTUAL
    subprocess.run([*UNPRIVILEGED, *LOADMESH, "run", scenario, *options, "--out", out], check=True)
    results = Results(out)
    (arm,) = results.summary["arms"]
    topology = results.record.topology
    assert not arm["unsettled_trials"] and not arm["not_recovered_trials"]
    assert 0.3 < arm["seconds_per_path"] < 2
    assert arm["hellos_per_second"] == pytest.approx(28 / 0.4 / 0.875, rel=0.15)
    capture = out / "arms/0/trial-0000/capture.pcapng"
    command = ["tshark", "-r", capture, "-Tfields", "-ebfd.detect_time_multiplier"]
    assert set(subprocess.check_output(command, text=True).split()) == {"4"}
    fields = "-eframe.interface_name", "-ebfd.desired_min_tx_interval", "-eospf.msg"
    shown = "-Yospf || bfd.sta == 3"  # A session that is down asks for one packet a second.
    text = subprocess.check_output(["tshark", "-r", capture, shown, "-Tfields", *fields], text=True)
    rows = [line.split("\t") for line in text.splitlines()]
    assert any(kind == "4" for *_, kind in rows)  # a link state update
    announced = {link: int(microseconds) / 1e6 for link, microseconds, _ in rows if microseconds}
    labels = [topology.label(node) for node in topology.nodes]
    wanted = {
        f"{labels[router]} > {labels[neighbour]}": seconds
        for router, links in enumerate(hello_intervals(topology, "detour", Timers.around(0.4)))
        for neighbour, seconds in links.items()
    }
    assert len(announced) > 15
    assert announced == pytest.approx({link: wanted[link] for link in announced}, abs=0.001)


def test_templates_may_have_several_processes_and_no_babel_hellos(tmp_path):
    rip = {
        "command": ["bird", "-f", "-c", "{config}", "-s", "{folder}/control"],
        "config": "router id {router_id_ipv4}; protocol device {} protocol direct { ipv6; "
        'interface "lo"; } protocol kernel { ipv6 { export where source = RTS_RIP; }; } '
        'protocol rip ng { ipv6 { export all; }; interface "e*" '
        "{ update time 1; timeout time 3; }; }",
    }
    scenario = read_scenario(
        ROOT / "examples" / "ospf.toml",
        daemon={"rip": rip},
        daemons=["my-ospf", "rip"],
        timers={"hello_max": 1},
        clock="virtual",
    )
    ospf, rip = run(scenario, tmp_path, report=False).summary["arms"]
    assert ospf["hellos_per_second"] == pytest.approx(10, rel=0.05) and not rip["hellos_per_second"]
    for arm in (ospf, rip):
        assert 1.5 < arm["seconds_per_path"] < 8 and arm["control_packets_per_second"] > 8


def test_frr_accepts_the_profiles_that_tune_writes(tmp_path):
    (tmp_path / "map.csv").write_text("source,target\na; exit,b\nb,c\nc,a; exit\nc,Zürich\n")
    tuned = loadmesh_json(
        "tune", tmp_path / "map.csv", "--policy", "detour", "--out", tmp_path / "out"
    )
    path = tmp_path / "out" / "frr" / "c.conf"
    subprocess.run(["vtysh", "--config_dir", tmp_path, "--dryrun", "-f", path], check=True)
    intervals = [int(ms) / 1000 for ms in re.findall(r"transmit-interval (\d+)", path.read_text())]
    assert intervals == pytest.approx(list(tuned["link_hello"]["c"].values()), abs=0.001)


def test_a_daemon_from_a_template_is_measured_like_any_other(tmp_path):
    scenario = ROOT / "examples" / "daemons.toml"
    options = "--arms", "no-smoothing:pop", *VIRTUAL
    (arm,) = loadmesh_json("run", scenario, *options, "--out", tmp_path)["arms"]
    assert arm["loss"] > 0 and arm["lc_max_error"] is None and not arm["not_recovered_trials"]


@pytest.mark.sandbox
def test_babeld_and_bird_accept_what_tune_writes(tmp_path):
    (tmp_path / "map.csv").write_text('source,target\n"a b;c",=1+1\n=1+1,Zürich\nZürich,<script>\n')
    hello = loadmesh_json("tune", tmp_path / "map.csv", "--out", tmp_path / "out")["hello"]
    mount_private_filesystems()
    a = Box(1)
    b = Box(2)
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


@pytest.mark.sandbox
def test_babeld_and_our_daemon_time_each_other_and_both_go_round_a_slow_link():
    # babeld asks for a new seqno only if the way round is shorter by 512.
    links = {"max_rtt_penalty": 2000, "named": [{"links": [["0", "1"]], "delay": 0.06}]}
    daemons = {"daemons": "loadmesh+babeld-tuned", "policies": "uniform"}
    plan = plan_for("ring:4", **daemons, links=links, timers={"hello": 0.2}, clock="virtual")
    network = EmulatedNetwork(plan, 0)
    network.advance(30)
    assert (network.forwarding.table[1, 0], network.forwarding.table[0, 1]) == (3, 2)
    interfaces = network.status(0)["interfaces"].values()
    trips = sorted(seconds for each in interfaces for seconds in each["round_trips"].values())
    assert trips == pytest.approx([0, 0.12], abs=0.02)


@pytest.mark.sandbox
@pytest.mark.parametrize("daemons", ["loadmesh+babeld-tuned+bird-tuned", "ospf"])
def test_every_daemon_announces_the_further_prefixes(daemons):
    plan = plan_for("line:3", daemons=daemons, policies="uniform", prefixes=7, clock="virtual")
    network = EmulatedNetwork(plan, 0)
    network.advance(30)

    def learnt(router):
        with entered(network.fabric.namespaces[router]):
            lines = subprocess.check_output(["ip", "-6", "route"], text=True).splitlines()
        return {line.split()[0] for line in lines if "/64 via" in line}

    for router in range(3):
        others = [plan.links.map.further_prefixes(other) for other in {0, 1, 2} - {router}]
        wanted = {format_prefix(prefix) for each in others for prefix in each}
        assert learnt(router) == wanted
