"""What an emulation measures, checked by ping, tshark and the kernel."""

import contextlib
import itertools
import json
import re
import signal
import socket
import subprocess
import time

import numpy as np
import pytest
from scapy.utils import RawPcapWriter

from analysis import Results
from analysis.network import addressing
from analysis.network.events import Event
from analysis.network.families import IPV6
from analysis.network.faults import ACTIONS
from analysis.network.forwarding import Forwarding
from patches.namespaces import entered
from patches.stock import find_program
from testbed.emulation.network import EmulatedNetwork
from testbed.experiment.control_traffic import count_control_traffic
from testbed.experiment.controller import Controller, compile_kernels
from testbed.experiment.packets.data_traffic import Traffic
from testbed.experiment.packets.patterns import paced
from testbed.experiment.rest import wait_for_rest
from tests.helpers import QUICK, broken_over_time, loadmesh_json, plan_for

pytestmark = pytest.mark.emulation


@pytest.mark.parametrize("clock", ["real", "virtual"])
def test_the_main_job_measures_lc_hellos_and_loss(tmp_path, clock):
    options = "--failures", "top:2", "--multipath", "--clock", clock, "--at-once", 2
    summary = loadmesh_json("run", "Abilene", *QUICK, *options, "--out", tmp_path)
    uniform, pop = summary["arms"]
    assert uniform["hellos_per_second"] == pytest.approx(28 / 0.4, rel=0.02)
    assert pop["hellos_per_second"] == pytest.approx(uniform["hellos_per_second"], rel=0.02)
    for arm in (uniform, pop):
        assert arm["trials"] == 2 and arm["paths_broken"] > 0 and not arm["not_recovered_trials"]
        assert arm["lc_max_relative_error"] < 1e-6
    results = Results(tmp_path)
    assert "load" in results.record.read(0, None).tables
    assert {"load", "after_load"} <= {
        name for n in (0, 1) for name in results.record.read(0, n).tables
    }
    assert summary["emulations_at_once"] == 2
    assert results.routers["lc_online"].tolist() == pytest.approx(
        results.routers["lc_networkx"].tolist()
    )


@pytest.mark.parametrize(("clock", "tolerance"), [("real", 0.15), ("virtual", 0.05)])
def test_probes_lose_what_the_tables_say(tmp_path, clock, tolerance):
    options = "--failures", "0", "--policy", "uniform", "--probes", 2000, "--clock", clock
    (arm,) = loadmesh_json("run", "ring:7", *QUICK, *options, "--out", tmp_path)["arms"]
    assert arm["probe_path_seconds"] == pytest.approx(arm["loss_path_seconds"], rel=tolerance)


@pytest.mark.sandbox
def test_ping_stops_at_the_failure_and_resumes_at_the_repair(tmp_path):
    plan = plan_for("ring:5", policies="uniform", failures="1", window=1)
    compile_kernels()
    network = EmulatedNetwork(plan, 0)
    parts = Controller(network, plan, 0).run(plan.trials)
    next(parts)
    command = ["ping", "-D", "-i", "0.01", addressing.text(IPV6.address(2))]
    log = tmp_path / "ping.log"  # A pipe would fill up and stall ping, which looks like an outage.
    with log.open("w") as output:
        ping = network.fabric.mininet.hosts[0].popen(command, stdout=output, stderr=output)
    network.advance(network.now() + 0.3)
    failed_at = []
    apply = network.apply
    network.apply = lambda event: failed_at.append(time.time()) or apply(event)
    trial = next(parts)
    ping.send_signal(signal.SIGINT)
    ping.wait()
    stamps = re.findall(r"^\[([\d.]+)\] 64 bytes", log.read_text(), re.MULTILINE)
    replies = np.array(stamps, float) - failed_at[0]
    gap = np.diff(replies).argmax()

    forwarding = Forwarding.from_snapshot(5, trial.tables["routes"])
    changes = forwarding.decode(trial.tables["changes"])
    curve = broken_over_time(forwarding, changes, list(plan.failures[0].events), plan.links.state())
    assert curve.broken[0].sum() == 2  # this ping's two directions are the only paths through 1
    repaired_at = curve.time[curve.broken.sum(axis=1) == 0][0]
    assert repaired_at > 1.5
    assert replies[gap] == pytest.approx(0, abs=0.1)
    assert replies[gap + 1] == pytest.approx(repaired_at, abs=0.1)


@pytest.mark.sandbox
def test_tshark_decodes_our_packets_and_counts_what_we_count(tmp_path):
    plan = plan_for("grid:2x3", policies="best", timers={"hello": 0.4}, clock="virtual")
    network = EmulatedNetwork(plan, 0)
    with entered(network.fabric.namespaces[1]):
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
        Event(0, ACTIONS["silence"], (4,)),
        Event(0, ACTIONS["silence"], (), (0,)),
        Event(0, ACTIONS["restore"], (4,), (0,)),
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
@pytest.mark.parametrize("clock", ["real", "virtual"])
def test_each_fault_is_repaired_and_undone_and_the_kernel_agrees(action, clock):
    plan = plan_for("ring:5", policies="pop", timers={"hello": 0.4}, clock=clock)
    network = EmulatedNetwork(plan, 0)

    def ip(*words):
        process = network.fabric.mininet.hosts[0].popen([find_program("ip"), "-j", *words])
        return json.loads(process.communicate()[0])[0]

    def way_to_2():
        assert wait_for_rest(network, plan, 0)[0]
        assert np.array_equal(network.dump()[0][:, 0], network.forwarding.table[:, 0])
        return ip("route", "get", addressing.text(IPV6.address(2)))["dev"]

    assert way_to_2() == "e1"
    network.apply(Event(0, ACTIONS[action], (1,)))
    assert way_to_2() == "e4"
    assert ("LOWER_UP" in ip("link", "show", "e1")["flags"]) == (action != "carrier")
    network.apply(Event(0, ACTIONS["restore"], (1,)))
    assert way_to_2() == "e1"


@pytest.mark.sandbox
def test_daemons_see_the_traffic_stop_at_a_failure_and_not_when_the_controller_stalls():
    plan = plan_for("ring:5", policies="confirm", timers={"hello": 2})
    network = EmulatedNetwork(plan, 0)
    wait_for_rest(network, plan, 0)
    network.traffic = Traffic(paced(itertools.cycle([(0, 2), (2, 0)]), 100), network.now())
    network.advance(network.now() + 5)

    def silences():
        return [network.status(r)["counters"].get("traffic_silences", 0) for r in (0, 2)]

    time.sleep(0.6)
    assert silences() == [0, 0]
    network.apply(Event(0, ACTIONS["silence"], (1,)))
    network.advance(network.now() + 1.5)
    assert all(silences()) and network.forwarding.table[2, 0] == 4
