"""Emulated radios and bad links without any daemon, as ping and a capture find them."""

import contextlib
import itertools
import json
import math
import re
import socket
import statistics
import subprocess
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from agents.babel.config import InterfaceConfig, RouterConfig
from agents.babel.link.interface import Interface
from agents.daemon.kernel.counters import PacketCounters
from analysis.network import addressing
from analysis.network.events import RESET_ALL, Alteration, Event
from analysis.network.faults import ACTIONS, OUTAGE
from analysis.network.state import ActiveFault
from patches.namespaces import entered
from patches.stock import find_program
from testbed.emulation.clocks.real import RealClock
from testbed.emulation.host.sandbox import mount_private_filesystems
from testbed.emulation.links.fabric import Fabric
from tests.helpers import plan_for, wait_for

pytestmark = [pytest.mark.emulation, pytest.mark.sandbox]


class Bench:
    def __init__(self, source, **settings):
        mount_private_filesystems()
        self.plan = plan_for(source, **settings)
        self.state = self.plan.links.state()
        self.fabric = Fabric(
            self.plan, self.plan.ports[0], self.state, RealClock(self.plan.slowdown)
        )

    def apply(self, event):
        self.state.apply(event)
        self.fabric.update(range(len(self.plan.topology.nodes)))

    def port(self, router, neighbour):
        return self.plan.ports[0].towards[router][neighbour].name

    def start_ping(self, router, neighbour, *options):
        target = (
            f"{addressing.text(addressing.link_local(neighbour))}%{self.port(router, neighbour)}"
        )
        with entered(self.fabric.namespaces[router]):
            command = ["ping", "-n", "-W", "0.3", *map(str, options), target]
            return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)

    def ping(self, *arguments):
        return round_trips(self.start_ping(*arguments))

    def capture(self, router):
        with entered(self.fabric.namespaces[router]):
            tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(0x88B6))
        tap.setblocking(False)
        return tap

    def send(self, router, neighbour, to, count, taps):
        """Send frames to a MAC address, and count those that each capture sees."""
        seen = [0] * len(taps)
        with (
            entered(self.fabric.namespaces[router]),
            socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as raw,
        ):
            for _ in range(count):
                frame = to + addressing.mac(router) + b"\x88\xb6" + bytes(50)
                raw.sendto(frame, (self.port(router, neighbour), 0))
                for number, tap in enumerate(taps):
                    with contextlib.suppress(BlockingIOError):
                        while tap.recv(100):
                            seen[number] += 1
        return seen


def round_trips(ping):
    return [float(ms) / 1000 for ms in re.findall(r"time=([\d.]+)", ping.communicate()[0])]


def test_a_radio_reaches_exactly_its_neighbours_each_with_its_own_loss_and_retries():
    named = [{"links": [["1", "2"]], "loss": 0.6, "one_way": True}]
    links = {"medium": "radio", "loss": 0.2, "retries": 2, "named": named}
    bench = Bench(nx.path_graph(4), links=links)
    taps = [bench.capture(router) for router in range(4)]
    everyone = b"\x33\x33\0\0\0\1"
    heard = bench.send(1, 0, everyone, 4000, taps)
    assert heard == pytest.approx([3200, 0, 1600, 0], rel=0.08)
    assert bench.send(2, 1, everyone, 4000, taps) == pytest.approx([0, 3200, 0, 3200], rel=0.08)
    unicast = bench.send(1, 2, addressing.mac(2), 4000, taps)
    assert unicast == pytest.approx([0, 0, 4000 * (1 - 0.6**3), 0], rel=0.05)
    assert bench.send(1, 2, addressing.mac(3), 100, taps) == [0, 0, 0, 0]

    bench.apply(Event(0, ACTIONS["change"], alterations=(Alteration(1, 2, "loss", 0.0),)))
    bench.apply(Event(0, ACTIONS["silence"], (), (0,), (1,)))
    assert bench.send(1, 0, everyone, 100, taps) == pytest.approx([0, 0, 100, 0], abs=2)
    assert bench.send(0, 1, everyone, 2000, taps) == pytest.approx([0, 1600, 0, 0], rel=0.08)


def test_ping_finds_the_delay_of_each_direction_and_the_rate():
    named = [
        {"links": [["0", "1"]], "delay": 0.04, "one_way": True},
        {"links": [["1", "2"]], "delay": 0, "rate": 200_000, "queue": 10},
    ]
    event = {"action": "change", "links": [["0", "1"]], "delay": 0.005}
    timelines = [{"name": "faster", "events": [event]}]
    bench = Bench("line:3", links={"delay": 0.01, "named": named}, timelines=timelines)
    assert min(bench.ping(0, 1, "-c", 25, "-i", 0.06)) == pytest.approx(0.05, abs=0.003)
    bench.apply(bench.plan.failures[0].events[0])
    assert min(bench.ping(0, 1, "-c", 50, "-i", 0.03)) == pytest.approx(0.01, abs=0.003)

    # Of a burst, the bucket passes one frame of 1,000 octets, and the queue keeps ten.
    times = bench.ping(1, 2, "-c", 30, "-l", 30, "-s", 938, "-i", 5, "-w", 1)
    gaps = [later - sooner for sooner, later in itertools.pairwise(times[1:])]
    assert 11 <= len(times) <= 14 and statistics.median(gaps) == pytest.approx(0.04, rel=0.1)


def test_ping_finds_the_copies_and_the_late_packets_of_a_link():
    named = [{"links": [["0", "1"]], "duplicate": 0.3, "one_way": True}]
    named += [{"links": [["1", "2"]], "reorder": 0.3, "reorder_delay": 0.2, "one_way": True}]
    bench = Bench("line:3", links={"named": named})
    output = bench.start_ping(0, 1, "-c", 400, "-i", 0.003).communicate()[0]
    assert output.count("DUP!") == pytest.approx(120, abs=45)
    output = bench.start_ping(1, 2, "-c", 100, "-i", 0.01, "-W", 2).communicate()[0]
    order = [int(number) for number in re.findall(r"icmp_seq=(\d+)", output)]
    late = sum(float(ms) >= 200 for ms in re.findall(r"time=([\d.]+)", output))
    assert len(order) == len(set(order)) > 90 and order != sorted(order) and 10 < late < 55


@pytest.mark.parametrize("outage", ["drop", "hold"])
def test_an_outage_drops_packets_or_holds_them_back(outage):
    bench = Bench("line:2", links={"outage_every": 30, "outage_seconds": 1, "outage": outage})
    bench.state.begin(ActiveFault(OUTAGE, (0, 1), value=math.inf))
    bench.fabric.update([0])
    ping = bench.start_ping(0, 1, "-c", 3, "-l", 3, "-W", 2)
    counters = Path(f"/proc/{ping.pid}/net/snmp6")
    wait_for(lambda: re.search(r"Icmp6OutEchos\s+3", counters.read_text()))  # It may start slowly.
    began = time.monotonic()
    time.sleep(0.6)
    bench.state.end((0, 1), [OUTAGE])
    bench.fabric.update([0])
    lasted = time.monotonic() - began
    times = round_trips(ping)
    assert times == (pytest.approx([lasted] * 3, abs=0.25) if outage == "hold" else [])
    assert min(bench.ping(0, 1, "-c", 3, "-i", 0.01)) < 0.01


@pytest.mark.parametrize("links", [{}, {"delay": 0.001}, {"medium": "radio"}])
def test_a_silent_failure_shows_the_neighbours_nothing_but_silence(links):
    bench = Bench("line:2", links=links)

    def view(router):
        """All that the kernel says of a router's interface and of its queue."""
        name = bench.port(router, 1 - router)
        namespace = bench.fabric.namespaces[router]
        with entered(namespace):
            (link,), (queue,) = (
                json.loads(subprocess.check_output([find_program(tool), "-s", "-j", *words, name]))
                for tool, *words in (("ip", "link", "show"), ("tc", "qdisc", "show", "dev"))
            )
            interface = Interface(
                InterfaceConfig(name, 1, bytes(16)), RouterConfig(bytes(8)), 0, origin=0, seqno=0
            )
            counts = PacketCounters().read([interface])[1]
        ways = link.pop("stats64")
        packets = [ways[way].pop("packets") for way in ("rx", "tx")]
        # The kernel sends a few reports of its own after an interface has come up.
        assert packets == pytest.approx([counts.received, counts.sent], abs=5)
        del ways["rx"]["bytes"], ways["tx"]["bytes"], ways["rx"]["dropped"]  # nobody wants ours
        del link["operstate"]  # it follows the flags, up to a second late
        return np.array(packets), (link, ways, queue)

    def exchange():
        before = [view(router)[0] for router in (0, 1)]
        for router in (0, 1):
            bench.send(router, 1 - router, addressing.mac(1 - router), 50, [])  # or it raises
        time.sleep(0.05)
        packets, rest = zip(*map(view, (0, 1)), strict=True)
        return np.subtract(packets, before), rest

    _, healthy = exchange()
    for failure, received in (
        (Event(0, ACTIONS["silence"], (1,)), [0, 0]),
        (Event(0, ACTIONS["silence"], (), (0,)), [0, 0]),
        (Event(0, ACTIONS["silence"], (), (0,), (0,)), [50, 0]),
    ):
        bench.apply(failure)
        packets, rest = exchange()
        assert packets[:, 1] == pytest.approx([50, 50], abs=5)
        assert rest == healthy
        assert packets[:, 0] == pytest.approx(received, abs=5) and packets[1, 0] == 0
        bench.apply(RESET_ALL)


def test_a_slowed_network_has_longer_delays_in_real_time():
    bench = Bench("line:2", links={"delay": 0.01}, slowdown=4)
    # A busy host can only add to a round trip.
    assert min(bench.ping(0, 1, "-c", 40, "-i", 0.1)) == pytest.approx(0.08, abs=0.008)


def test_a_grey_link_loses_only_its_kind_of_packet():
    named = [
        {"links": [["0", "1"]], "mtu": 1400},
        {"links": [["1", "2"]], "unicast_loss": 1},
        {"links": [["2", "3"]], "multicast_loss": 1},
    ]
    bench = Bench(nx.path_graph(4), links={"named": named})
    answered = [len(bench.ping(0, 1, "-c", 1, "-s", size - 48)) for size in (1400, 1401)]
    assert answered == [1, 0]
    for router, expected in ((1, [0, 50]), (2, [50, 0])):
        tap = bench.capture(router + 1)
        addresses = (addressing.mac(router + 1), b"\x33\x33\0\0\0\1")
        assert [bench.send(router, router + 1, to, 50, [tap])[0] for to in addresses] == expected
