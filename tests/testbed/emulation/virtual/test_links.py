"""Links on the virtual clock without any daemon, as UDP through the kernel finds them."""

import contextlib
import socket
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from agents.daemon.kernel import netlink
from analysis.network import addressing
from analysis.network.events import RESET_ALL, Event
from analysis.network.faults import ACTIONS, OUTAGE
from analysis.network.state import ActiveFault
from patches.namespaces import entered
from scripts.benchmarks.speed.clocks import busy_host
from testbed.emulation.clocks.virtual import VirtualClock
from testbed.emulation.host import kernel_timers
from testbed.emulation.host.sandbox import mount_private_filesystems
from testbed.emulation.links.fabric import Fabric
from testbed.experiment.errors import NetworkError
from tests.helpers import plan_for

pytestmark = pytest.mark.sandbox
EVERYONE = "ff02::1"
LINKS_AND_ADDRESSES = 0x101  # Netlink's groups for news of links and of IPv6 addresses.


class Bench:
    def __init__(self, routers, **links):
        mount_private_filesystems()
        self.plan = plan_for(nx.path_graph(routers), links=links, clock="virtual")
        self.state = self.plan.links.state()
        self.clock = VirtualClock("0")
        self.fabric = Fabric(self.plan, self.plan.ports[0], self.state, self.clock)
        self.clock.duties = self.fabric.carry
        self.sockets = [self.listen(router) for router in range(routers)]

    def listen(self, router):
        with entered(self.fabric.namespaces[router]):
            udp = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        udp.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_LOOP, 0)
        udp.bind(("::", 7))

        def read():
            with contextlib.suppress(BlockingIOError):
                while udp.recv(2000):
                    self.arrivals[router].append(self.clock.now() - self.start)

        self.clock.on_input(udp, read)
        return udp

    def send(self, router, neighbour, count, to=None, size=1, gap=0.001, wait=2):
        """Return, for each router, when it received what was sent."""
        self.arrivals = [[] for _ in self.sockets]
        self.start = self.clock.now()
        with entered(self.fabric.namespaces[router]):
            index = socket.if_nametoindex(self.plan.ports[0].towards[router][neighbour].name)
        target = to or addressing.text(addressing.link_local(neighbour)), 7, 0, index
        for _ in range(count):
            self.sockets[router].sendto(bytes(size), target)
            self.clock.advance(self.clock.now() + gap)
        self.clock.advance(self.clock.now() + wait)
        return self.arrivals

    def counts(self, *arguments, **options):
        return [len(each) for each in self.send(*arguments, **options)]

    def apply(self, event):
        self.state.apply(event)
        self.fabric.update(range(len(self.sockets)))


def test_a_radio_reaches_exactly_its_neighbours_each_with_its_own_loss_and_retries():
    named = [{"links": [["1", "2"]], "loss": 0.6, "one_way": True}]
    bench = Bench(4, medium="radio", loss=0.2, retries=2, named=named)
    assert bench.counts(1, 0, 3000, EVERYONE) == pytest.approx([2400, 0, 1200, 0], rel=0.06)
    assert bench.counts(1, 2, 3000) == pytest.approx([0, 0, 3000 * (1 - 0.6**3), 0], rel=0.04)
    bench.apply(Event(0, ACTIONS["silence"], (), (0,), (1,)))
    assert bench.counts(1, 0, 50) == [0] * 4 and bench.counts(0, 1, 50)[1] > 45


def test_delay_jitter_rate_and_size_are_as_stated():
    named = [
        {"links": [["0", "1"]], "delay": 0.04, "jitter": 0.02},
        {"links": [["1", "2"]], "rate": 200_000, "queue": 10, "mtu": 1400},
    ]
    bench = Bench(3, named=named)
    delays = np.array(bench.send(0, 1, 300, gap=0.1)[1]) - 0.1 * np.arange(300)
    assert np.quantile(delays, [0, 0.5, 1]) == pytest.approx([0.04, 0.05, 0.06], abs=0.002)
    # Of a burst, the bucket passes one frame of 1,000 octets, and the queue keeps ten.
    times = bench.send(1, 2, 30, size=938, gap=0)[2]
    assert len(times) == 11 and np.diff(times[1:]) == pytest.approx(0.04, rel=0.001)
    assert [bench.counts(1, 2, 1, size=size - 48)[2] for size in (1400, 1401)] == [1, 0]


def test_a_link_duplicates_and_holds_back_its_share_of_the_frames():
    bench = Bench(2, duplicate=0.2, reorder=0.3, reorder_delay=0.04)
    delays = np.array(bench.send(0, 1, 2000, gap=0.1)[1]) % 0.1
    assert len(delays) == pytest.approx(2400, rel=0.03)
    assert np.isclose(delays, 0.04, atol=0.002).mean() == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize(("outage", "arrivals"), [("drop", []), ("hold", [1, 1, 1])])
def test_an_outage_drops_packets_or_holds_them_back(outage, arrivals):
    bench = Bench(2, outage_every=30, outage_seconds=1, outage=outage)
    bench.state.begin(ActiveFault(OUTAGE, (0, 1), value=bench.clock.now() + 1))
    bench.fabric.update([0])
    assert bench.send(0, 1, 3)[1] == pytest.approx(arrivals, abs=0.001)
    assert bench.counts(0, 1, 3) == [0, 3]


@pytest.mark.parametrize("links", [{}, {"delay": 0.001}])
def test_a_link_works_in_the_moment_that_its_carrier_returns(links):
    bench = Bench(2, **links)
    for _ in range(30):
        bench.apply(Event(0, ACTIONS["carrier"], (), (0,)))
        bench.apply(RESET_ALL)
        assert bench.counts(0, 1, 1) == [0, 1]


@pytest.mark.parametrize("links", [{}, {"delay": 0.001}])
def test_a_router_hears_of_its_carriers_in_one_order_on_a_busy_host(links):
    bench = Bench(3, **links)
    with entered(bench.fabric.namespaces[1]):
        news = netlink.open_socket(LINKS_AND_ADDRESSES)
    orders = set()
    with busy_host(2):
        for _ in range(200):
            bench.apply(Event(0, ACTIONS["carrier"], (), (1,)))
            bench.apply(RESET_ALL)
            heard = []
            with contextlib.suppress(BlockingIOError):
                while True:
                    heard += netlink.messages(news.recv(1 << 16, socket.MSG_DONTWAIT))
            # These bytes name the device and hold its flags, or those of the address.
            orders.add(tuple((kind, bytes(body[:12])) for kind, body in heard))
    assert len(orders) == 1 and all(orders)


def test_the_kernel_sends_nothing_by_its_own_clock():
    bench = Bench(2)
    time.sleep(0.3)
    with entered(bench.fabric.namespaces[0]):
        lines = Path("/proc/thread-self/net/dev").read_text().splitlines()
    assert [set(line.split()[1:]) for line in lines if "e1:" in line] == [{"0"}]


def test_a_kernel_that_never_finishes_is_named(monkeypatch):
    monkeypatch.setattr(kernel_timers, "_LONGEST_WAIT", 0.01)
    with pytest.raises(NetworkError, match="has not finished a change of carrier"):
        kernel_timers.await_kernel("a change of carrier", lambda: False)


def test_frames_that_the_relay_had_no_room_for_are_reported():
    bench = Bench(2, delay=0.01)
    bench.fabric._bad_medium._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4000)
    with entered(bench.fabric.namespaces[0]):
        target = "fe80::2", 7, 0, socket.if_nametoindex("e1")
    for _ in range(100):
        bench.sockets[0].sendto(b"x", target)
    with pytest.raises(NetworkError, match="has dropped"):
        bench.fabric.check()
