"""Real daemons on Mininet, checked by ping, tshark and the kernel."""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from scapy.utils import RawPcapWriter

from analysis import Results
from analysis.loss.broken_paths import broken_over_time
from analysis.record.events import Damage, Event
from analysis.record.forwarding import Forwarding
from patches.namespaces import entered
from patches.stock import find_program
from testbed.emulation.host.sandbox import mount_private_filesystems
from testbed.emulation.network import EmulatedNetwork
from testbed.experiment import addressing
from testbed.experiment.control_traffic import count_control_traffic
from testbed.experiment.controller import Controller, compile_kernels
from testbed.experiment.rest import wait_for_rest
from tests.agents.lab import Box
from tests.helpers import LOADMESH, ROOT, loadmesh, loadmesh_json, plan_for, wait_for

pytestmark = pytest.mark.emulation
QUICK = "--hello", "0.4"


def descendants(pid):
    children = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            children += map(int, listing.read_text().split())
    return [each for child in children for each in (child, *descendants(child))]


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def start_run(folder, *options):
    command = [*LOADMESH, "run", "ring:6", *QUICK, "--policy", "uniform", "--out", folder, *options]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)


def test_the_main_job_measures_lc_hellos_and_loss(tmp_path):
    options = "--failures", "top:2", "--multipath"
    summary = loadmesh_json("run", "Abilene", *QUICK, *options, "--out", tmp_path)
    uniform, pop = summary["arms"]
    assert uniform["hellos_per_second"] == pytest.approx(28 / 0.4, rel=0.02)
    assert pop["hellos_per_second"] == pytest.approx(uniform["hellos_per_second"], rel=0.02)
    for arm in (uniform, pop):
        assert arm["trials"] == 2 and arm["paths_broken"] > 0 and not arm["not_recovered_trials"]
        assert arm["lc_max_relative_error"] < 1e-6
    results = Results(tmp_path)
    assert (
        "after_load" in results.record.read(0, 0).tables
        and "load" in results.record.read(0, 1).tables
    )
    assert results.routers["lc_online"].tolist() == pytest.approx(
        results.routers["lc_networkx"].tolist()
    )


def test_probes_lose_what_the_tables_say(tmp_path):
    single_path = loadmesh_json(
        "run",
        "ring:7",
        *QUICK,
        "--failures",
        "0",
        "--policy",
        "best",
        "--probes",
        2000,
        "--out",
        tmp_path / "b",
    )["arms"][0]
    assert single_path["probe_path_seconds"] == pytest.approx(
        single_path["loss_path_seconds"], rel=0.15
    )


@pytest.mark.sandbox
def test_ping_stops_at_the_failure_and_resumes_at_the_repair(tmp_path):
    plan = plan_for("ring:5", policies="uniform", failures="1", window=1)
    compile_kernels()
    network = EmulatedNetwork(plan, 0)
    parts = Controller(network, plan, 0).run(plan.trials)
    next(parts)
    command = ["ping", "-D", "-i", "0.01", addressing.text(addressing.address(2))]
    log = tmp_path / "ping.log"  # A pipe would fill up and stall ping, which looks like an outage.
    with log.open("w") as output:
        ping = network.fabric.mininet.hosts[0].popen(command, stdout=output, stderr=output)
    network.advance(network.now() + 0.3)
    failed_at, apply = [], network.apply
    network.apply = lambda event: failed_at.append(time.time()) or apply(event)
    trial = next(parts)
    ping.send_signal(signal.SIGINT)
    ping.wait()
    stamps = re.findall(r"^\[([\d.]+)\] 64 bytes", log.read_text(), re.MULTILINE)
    replies = np.array(stamps, float) - failed_at[0]
    gap = np.diff(replies).argmax()

    forwarding = Forwarding.from_snapshot(5, trial.tables["routes"])
    changes = forwarding.decode(trial.tables["changes"])
    curve = broken_over_time(
        forwarding, changes, list(plan.failures[0].events), Damage(plan.topology)
    )
    assert curve.broken[0].sum() == 2  # this ping's two directions are the only paths through 1
    repaired_at = curve.time[curve.broken.sum(axis=1) == 0][0]
    assert repaired_at > 1.5
    assert replies[gap] == pytest.approx(0, abs=0.1)
    assert replies[gap + 1] == pytest.approx(repaired_at, abs=0.1)


@pytest.mark.sandbox
def test_tshark_decodes_our_packets_and_counts_what_we_count(tmp_path):
    plan = plan_for("grid:2x3", policies="best", timers={"hello": 0.4})
    network = EmulatedNetwork(plan, 0)
    with entered(network.fabric.pids[1]):
        tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3))
    tap.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    tap.setblocking(False)

    def decode(name, *options):
        with (
            RawPcapWriter(str(tmp_path / name), linktype=1) as capture,
            contextlib.suppress(BlockingIOError),
        ):
            while True:
                capture.write(tap.recv(2000))
        command = ["tshark", "-n", "-r", tmp_path / name, "-Y", "udp", "-T", "fields"]
        fields = "_ws.malformed", "babel.message.type", "ipv6.hlim", "ipv6.src", "frame.len"
        output = subprocess.check_output([*command, *(f"-e{field}" for field in fields)], text=True)
        return [line.split("\t") for line in output.splitlines()]

    for event in (
        Event(0, "silence", (4,)),
        Event(0, "silence", (), (0,)),
        Event(0, "restore", (4,), (0,)),
    ):
        wait_for_rest(network, plan, 0)
        network.apply(event)
    wait_for_rest(network, plan, 0)
    packets = decode("churn.pcap")
    assert not any(malformed for malformed, *_ in packets)
    assert {kind for _, kinds, *_ in packets for kind in kinds.split(",")} >= {
        "4",
        "5",
        "8",
        "9",
        "10",
        "225",
    }
    assert {hop_limit for _, _, hop_limit, *_ in packets} == {"1"}

    with contextlib.suppress(BlockingIOError):
        while tap.recv(2000):
            pass
    wire = count_control_traffic(network, 6)
    sent = [packet for packet in decode("rest.pcap") if packet[3] == "fe80::2"]
    ours = wire["router"] == 1
    assert wire["packets"][ours].sum() == pytest.approx(len(sent), abs=4)
    assert wire["hellos"][ours].sum() == pytest.approx(
        sum("4" in p[1].split(",") for p in sent), abs=4
    )
    assert wire["bytes"][ours].sum() == pytest.approx(sum(int(p[4]) for p in sent), rel=0.15)


@pytest.mark.sandbox
@pytest.mark.parametrize("action", ["silence", "carrier", "stop", "crash"])
def test_each_fault_is_repaired_and_undone_and_the_kernel_agrees(action):
    plan = plan_for("ring:5", policies="pop", timers={"hello": 0.4})
    network = EmulatedNetwork(plan, 0)

    def ip(*words):
        process = network.fabric.mininet.hosts[0].popen([find_program("ip"), "-j", *words])
        return json.loads(process.communicate()[0])[0]

    def way_to_2():
        assert wait_for_rest(network, plan, 0)[0]
        assert np.array_equal(network.dump()[0][:, 0], network.forwarding.hops[:, 0])
        return ip("route", "get", addressing.text(addressing.address(2)))["dev"]

    assert way_to_2() == "e1"
    network.apply(Event(0, action, (1,)))
    assert way_to_2() == "e4"
    assert ("LOWER_UP" in ip("link", "show", "e1")["flags"]) == (action != "carrier")
    network.apply(Event(0, "restore", (1,)))
    assert way_to_2() == "e1"


def test_all_three_daemons_mixed_reach_shortest_paths_and_repair(tmp_path):
    options = "--daemon", "loadmesh+babeld+bird", "--policy", "best", "--failures", "top:1"
    (arm,) = loadmesh_json("run", "Abilene", *QUICK, *options, "--out", tmp_path)["arms"]
    assert (
        arm["paths_broken"] > 0 and not arm["not_recovered_trials"] and not arm["unsettled_trials"]
    )
    assert arm["hellos_per_second"] == pytest.approx(28 / 0.4, rel=0.15)


def test_a_daemon_from_a_template_is_measured_like_any_other(tmp_path):
    scenario = ROOT / "examples" / "daemons.toml"
    (arm,) = loadmesh_json("run", scenario, "--arms", "no-smoothing:pop", "--out", tmp_path)["arms"]
    assert arm["loss"] > 0 and arm["lc_max_error"] is None and not arm["not_recovered_trials"]


def test_lossy_links_lose_probes_that_the_tables_would_deliver(tmp_path):
    options = (
        "--loss",
        0.05,
        "--wireless",
        "--probes",
        2000,
        "--failures",
        "0",
        "--policy",
        "confirm",
    )
    loadmesh("run", "ring:4", "--hello", 0.2, *options, "--out", tmp_path)
    packets = Results(tmp_path).record.read(0, 0).tables["packets"]
    one_hop = np.isin(packets["source"] * 10 + packets["destination"], [12, 21, 23, 32])
    assert 0.02 < 1 - packets["delivered"][one_hop].mean() < 0.09


def test_delay_is_applied_or_clearly_refused(tmp_path):
    checks = {check["name"]: check["ok"] for check in loadmesh_json("doctor")["checks"]}
    arguments = "run", "ring:4", *QUICK, "--delay", 0.01, "--failures", "0", "--out", tmp_path
    if checks["netem"]:
        assert loadmesh_json(*arguments)["complete"]
    else:
        assert "lacks netem" in loadmesh(*arguments, expect=2).stderr


def test_doctor_names_a_missing_program(tmp_path):
    report = loadmesh("doctor", env=os.environ | {"PATH": str(tmp_path)}, expect=1).stdout
    assert re.search("MISSING +unshare .* util-linux", report)


def test_two_runs_at_once_die_cleanly_by_ctrl_c_and_kill_9(tmp_path):
    interfaces = socket.if_nameindex()
    runs = {number: start_run(tmp_path / number.name) for number in (signal.SIGINT, signal.SIGKILL)}
    for number, process in runs.items():
        folder = tmp_path / number.name
        wait_for((folder / "arms" / "0" / "trial-0001").exists, 90)
        family = descendants(process.pid)
        assert len(family) > 12
        os.killpg(process.pid, number)
        assert process.wait() == (130 if number == signal.SIGINT else -9)
        # A namespace lives only while a process is in it or holds it open.
        wait_for(lambda family=family: not any(map(alive, family)))
    assert socket.if_nameindex() == interfaces
    for number in runs:
        (arm,) = loadmesh_json("analyze", tmp_path / number.name)["arms"]
        assert 2 <= arm["trials"] < 6 and arm["lc_max_error"] < 1e-9 and not arm["problems"]


def test_a_daemon_that_dies_is_reported_and_the_rest_is_run_afresh(tmp_path):
    process = start_run(tmp_path, "--failures", "top:2")
    wait_for((tmp_path / "arms" / "0" / "trial-0000").exists, 60)
    daemons = [
        p
        for p in descendants(process.pid)
        if b"fork_server" in Path(f"/proc/{p}/cmdline").read_bytes()
    ]
    os.kill(daemons[-1], signal.SIGKILL)
    assert re.search(r"warning: .*the daemon of router \d died", process.communicate()[1])
    assert Results(tmp_path).summary["complete"]


def test_it_runs_without_privileges(tmp_path):
    # Root without capabilities takes an ordinary user's way in, and can still read its own Python.
    powerless = (
        ["unshare", "--user", "--map-user=1000", "--map-group=1000"] if os.geteuid() == 0 else []
    )
    options = "--failures", "0", "--policy", "pop", "--out", tmp_path
    subprocess.run([*powerless, *LOADMESH, "run", "ring:5", *QUICK, *options], check=True)
    assert Results(tmp_path).summary["arms"][0]["loss_path_seconds"] > 0


def test_under_sudo_the_files_are_the_callers(tmp_path):
    if os.geteuid():
        pytest.skip("needs root")
    environment = os.environ | {"SUDO_UID": "1234", "SUDO_GID": "1234"}
    loadmesh("run", "ring:5", "--backend", "sim", "--out", tmp_path / "a" / "b", env=environment)
    assert {path.stat().st_uid for path in tmp_path.rglob("*")} == {1234}


def test_the_shell_runs_commands_in_routers_and_fails_them():
    commands = "status\non 0 ping -c1 @2\nfail 1\nwait\non 0 ping -c1 @2\nstatus\n"
    output = loadmesh("shell", "ring:5", *QUICK, input=commands).stdout
    first, second = map(int, re.findall(r"ttl=(\d+)", output))
    assert second == first - 1
    assert re.findall(r"^3 .* (\d\.0)  0\.\d\d$", output, re.MULTILINE) == ["2.0", "4.0"]
    assert "no node '9'" in loadmesh("shell", "ring:5", input="fail 9\n", expect=1).stderr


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
