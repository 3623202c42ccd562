"""`loadmeshd` on a real kernel, while its host and its operator make mistakes."""

import itertools
import json
import signal
import socket
import subprocess
import sys
import threading
import time
import tomllib

import pytest

from agents.daemon.kernel import netlink
from patches.namespaces import entered
from tests.agents.daemon.test_host import reload
from tests.agents.lab import boxes, exchanging, linked_pair
from tests.helpers import ROOT, wait_for

pytestmark = pytest.mark.sandbox
LOADMESHD = [sys.executable, "-m", "agents.daemon"]


class Flow:
    """Datagrams that go one way only."""

    def __init__(self, sender, receiver, address):
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        self.target = address, 9999
        self.out = sender.socket(family, socket.SOCK_DGRAM)
        self.inlet = receiver.socket(family, socket.SOCK_DGRAM)
        self.inlet.bind(self.target)
        self.inlet.settimeout(0.5)

    def arrives(self):
        try:
            self.out.sendto(b"x", self.target)
            return bool(self.inlet.recv(1))
        except OSError:
            return False

    def lost_until(self, condition):
        lost = 0
        while not condition():
            lost += not self.arrives()
            time.sleep(0.002)
        return lost


def dip_the_mtu(a, b):
    a.ip("link set e0 mtu 1200")
    a.ip("link set e0 mtu 1500")
    a.ip("link set e0 addrgenmode none")
    a.ip("addr replace fe80::1/64 dev e0 nodad")


def make_the_device_anew(a, b):
    (link,) = a.ip("link show e0")
    a.ip("link del e0")
    a.ip(f"link add e0 index {link['ifindex']} type veth peer name e0 netns {b.pid}")
    for box in (a, b):
        box.ip("link set e0 addrgenmode none")
        box.ip("link set e0 up")
        box.ip(f"addr add fe80::{box.number}/64 dev e0 nodad")


@pytest.mark.parametrize("mishap", [dip_the_mtu, make_the_device_anew])
def test_it_hears_again_after_the_kernel_has_dropped_its_multicast_group(mishap):
    a, b = linked_pair()
    daemon = a.loadmeshd()
    far = b.loadmeshd()
    wait_for(lambda: exchanging(a, b))
    daemon.send_signal(signal.SIGSTOP)
    mishap(a, b)
    daemon.send_signal(signal.SIGCONT)
    reload(b, far, ["2001:db8:a::/48"])
    wait_for(lambda: "2001:db8:a::/48" in a.routes(), seconds=10)
    assert "had left Babel's multicast group" in a.log()


@pytest.mark.parametrize("seqnos_since", [3, 20_000])
def test_it_is_soon_reachable_with_a_state_file_from_a_backup(seqnos_since):
    a, b = linked_pair()
    state = a.folder / "state"
    backup = {"router_id": "0200000000000001", "seqno": 60_000}
    state.write_text(json.dumps(backup | {"seqno": (60_000 + seqnos_since) & 0xFFFF}))
    daemon = a.loadmeshd()
    b.loadmeshd()
    wait_for(lambda: exchanging(a, b))
    daemon.send_signal(signal.SIGINT)
    daemon.wait()
    wait_for(lambda: a.prefix not in b.routes())
    state.write_text(json.dumps(backup))
    a.loadmeshd()
    wait_for(lambda: exchanging(a, b), seconds=10)
    assert "is the state file an old one?" in a.log()


def test_clean_restarts_leave_a_backup_of_the_state_file_few_seqnos_behind():
    """That matters beside babeld, which asks only for the next seqno."""
    a, _ = linked_pair()
    for _ in range(3):
        daemon = a.loadmeshd()
        daemon.send_signal(signal.SIGINT)
        daemon.wait()
    assert json.loads((a.folder / "state").read_text())["seqno"] == 3


@pytest.mark.parametrize("address", ["2001:db8:2::1", "192.0.2.1"])
def test_neighbours_learn_a_new_hardware_address_at_once(address):
    a, b = linked_pair()
    b.ip("addr add 192.0.2.1/32 dev lo")
    for box in (a, b):
        box.ip(f"addr add 10.0.0.{box.number}/24 dev e0")
    a.loadmeshd()
    b.loadmeshd(["192.0.2.1/32"])
    flow = Flow(a, b, address)
    wait_for(flow.arrives)
    time.sleep(6)  # After 5 s the receiver checks the sender's address, and so would tell its own.
    b.ip("link set e0 address 02:00:00:00:00:99")
    wait_for(flow.arrives, seconds=3)


def test_every_field_of_a_route_is_put_back():
    a, b = linked_pair()
    daemon = a.loadmeshd(top=f'preferred_sources = ["{a.prefix}"]')
    b.loadmeshd()
    wait_for(lambda: exchanging(a, b))
    before = a.routes()
    assert before[b.prefix]["prefsrc"] == a.prefix
    route = f"route replace {b.prefix} via fe80::2 dev e0 metric 1042 proto babel"
    for commands in (
        [f"addr del {a.prefix}/128 dev lo", f"addr add {a.prefix}/128 dev lo nodad"],
        [route],
        [f"{route} src {a.prefix} mtu 1300"],
    ):
        daemon.send_signal(signal.SIGSTOP)
        for command in commands:
            a.ip(command)
        assert a.routes() != before
        daemon.send_signal(signal.SIGCONT)
        wait_for(lambda: a.routes() == before, seconds=5)


def test_a_dump_is_read_again_if_an_address_goes_between_its_parts():
    (box,) = boxes(1)
    addresses = [f"10.1.{number // 250}.{number % 250 + 1}" for number in range(1500)]
    batch = box.folder / "batch"
    batch.write_text("".join(f"addr add {each}/32 dev lo\n" for each in addresses))
    box.ip(f"-batch {batch}")

    class Disturbed(socket.socket):
        def recv(self, size):
            part = super().recv(size)
            if len(addresses) > 1498:
                box.ip(f"addr del {addresses.pop(0)}/32 dev lo")
            return part

    with entered(box.namespace):
        sock = Disturbed(fileno=netlink.open_socket().detach())
    found = [address for _, address in netlink.usable_addresses(sock) if address[0] == 10]
    assert found == list(map(socket.inet_aton, addresses))


@pytest.mark.parametrize(("number", "loses"), [(signal.SIGTERM, False), (signal.SIGINT, True)])
def test_a_router_that_is_stopped_drains_first(number, loses):
    """The way round is longer, so it is feasible only with a new seqno, and slow to give one."""
    source, stopped, target, *around = boxes(5)
    for ring in ([source, stopped, target], [source, *around, target]):
        for a, b in itertools.pairwise(ring):
            a.connect(b, f"e{b.number}", f"e{a.number}")
    daemons = {box: box.loadmeshd() for box in (source, stopped, target, *around)}
    wait_for(lambda: len(source.routes()) == 4 and source.routes()[target.prefix]["dev"] == "e2")
    flow = Flow(source, target, target.prefix)
    wait_for(flow.arrives)
    daemons[around[1]].send_signal(signal.SIGSTOP)
    threading.Timer(0.3, daemons[around[1]].send_signal, [signal.SIGCONT]).start()
    daemons[stopped].send_signal(number)
    lost = flow.lost_until(lambda: daemons[stopped].poll() is not None) + (not flow.arrives())
    assert bool(lost) == loses and daemons[stopped].returncode == 0


def test_a_second_sigterm_ends_the_draining():
    a, b = linked_pair()
    daemon = a.loadmeshd(top="drain = 60")
    b.loadmeshd()
    wait_for(lambda: exchanging(a, b))
    daemon.terminate()
    wait_for(lambda: b.status()["interfaces"]["e0"]["neighbours"]["fe80::1"] > 10_000)
    assert exchanging(a, b)
    daemon.terminate()
    assert daemon.wait(10) == 0


@pytest.mark.parametrize("typo", ['polcy = "best"', "policy = best", "[timers"])
def test_the_status_can_be_read_while_the_file_has_a_typo(typo):
    (box,) = boxes(1)
    box.loadmeshd()
    box.configure(top=typo)
    ask = [*LOADMESHD, "-c", box.folder / "config"]
    assert subprocess.run([*ask, "--check"], capture_output=True).returncode == 2
    assert json.loads(subprocess.check_output([*ask, "--status"]))["policy"] == "uniform"
    by_socket = [*LOADMESHD, "--socket", box.folder / "socket", "--prometheus"]
    assert b"loadmeshd_" in subprocess.check_output(by_socket)


def test_it_tells_its_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert subprocess.check_output([*LOADMESHD, "--version"], text=True) == f"loadmeshd {version}\n"


@pytest.mark.parametrize("policy", ["uniform", "best"])
def test_both_ends_name_a_key_that_only_one_has(policy):
    a, b = linked_pair()
    top = f'policy = "{policy}"'
    daemons = [box.loadmeshd(top=top) for box in (a, b)]
    wait_for(lambda: exchanging(a, b))

    def faults():
        return [" ".join(box.status()["interfaces"]["e0"]["faults"].values()) for box in (a, b)]

    reload(a, daemons[0], top=top, secret="5e")
    wait_for(lambda: "none of our keys" in faults()[0] and "a key that we lack" in faults()[1])
    reload(b, daemons[1], top=top, secret="5e")
    wait_for(lambda: faults() == ["", ""] and exchanging(a, b))
