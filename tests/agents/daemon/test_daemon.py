"""`loadmeshd` on real sockets and a real kernel, against stock babeld."""

import os
import random
import socket
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from agents.babel.wire import encoder
from agents.babel.wire.message import LINK_LOCAL, PORT
from tests.agents.bench import encode_updates
from tests.agents.lab import Box, boxes, exchanging, linked_pair
from tests.helpers import ROOT, wait_for

pytestmark = pytest.mark.sandbox
SECRET = "5e" * 32


def test_ipv4_and_ipv6_routes_are_exchanged_with_babeld():
    a, b = linked_pair()
    for box in (a, b):
        box.ip(f"addr add 10.0.{box.number}.1/32 dev e0")
    a.loadmeshd(["192.0.2.0/25"])
    b.babeld()
    wait_for(
        lambda: exchanging(a, b) and "192.0.2.0/25" in b.routes(4) and "10.0.2.1" in a.routes(4)
    )
    assert a.routes(4)["10.0.2.1"]["gateway"] == "10.0.2.1"
    assert b.routes(4)["192.0.2.0/25"]["gateway"] == "10.0.1.1"


def test_interfaces_come_and_go_and_ipv4_crosses_links_without_ipv4():
    a, b = boxes(2)
    a.loadmeshd(["192.0.2.0/24"])
    b.loadmeshd()
    for name in ("e0", "e1"):
        a.connect(b, name)
        wait_for(lambda: exchanging(a, b) and b.routes(4))
        assert b.routes(4)["192.0.2.0/24"]["via"]["host"] == "fe80::1"
        assert a.routes()[b.prefix]["dev"] == name
        a.ip(f"link del {name}")
        wait_for(lambda: not a.status()["interfaces"] and not b.status()["interfaces"])


def test_sigterm_retracts_and_cleans_up_and_a_crash_is_survived():
    a, b = linked_pair()
    daemon = a.loadmeshd()
    b.babeld()
    wait_for(lambda: exchanging(a, b))
    assert stat.S_IMODE((a.folder / "socket").stat().st_mode) == 0o600
    first = a.status()

    daemon.kill()
    daemon.wait()
    a.ip("route add 2001:db8:dead::/48 via fe80::2 dev e0 proto babel")
    a.ip("route add 2001:db8:beef::/48 via fe80::2 dev e0 proto static")
    wait_for(lambda: a.prefix not in b.routes())
    daemon = a.loadmeshd()
    wait_for(lambda: exchanging(a, b))
    assert "2001:db8:dead::/48" not in a.routes()
    assert a.status()["router_id"] == first["router_id"] and a.status()["seqno"] > first["seqno"]

    listener = b.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(0x86DD))
    listener.settimeout(10)
    daemon.terminate()
    assert daemon.wait() == 0
    wait_for(lambda: encoder.retract_all() in listener.recv(2000))
    assert a.ip("-6 route show proto babel") == []
    assert len(a.ip("-6 route show proto static")) == 1
    assert not (a.folder / "socket").exists()


@pytest.mark.parametrize("algorithm", ["hmac-sha256", "blake2s128"])
def test_authentication_works_against_babeld_and_a_replay_is_refused(algorithm):
    a, b = linked_pair()
    a.loadmeshd(secret=SECRET, algorithm=algorithm)
    peer = b.babeld(f"key id k type {algorithm} value {SECRET}", interface="key k")
    wait_for(lambda: exchanging(a, b))

    wire = a.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(0x86DD))
    wire.settimeout(10)
    frames = (wire.recv(2000) for _ in range(1000))
    multicast = (f for f in frames if f[:2] == b"\x33\x33" and f[54:56] == PORT.to_bytes(2))
    recorded = [next(multicast)[62:] for _ in range(8)]
    peer.kill()
    peer.wait()
    wait_for(lambda: b.prefix not in a.routes())
    refused = a.status()["counters"]["unauthenticated_packets"]
    replayer = b.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    replayer.bind(("::", PORT))
    for payload in recorded:
        replayer.sendto(payload, ("ff02::1:6", PORT, 0, b.ip("link show e0")[0]["ifindex"]))
    wait_for(lambda: a.status()["counters"]["unauthenticated_packets"] == refused + len(recorded))
    assert b.prefix not in a.routes()


def test_a_wrong_key_or_none_injects_neither_routes_nor_lc():
    a, b = linked_pair()
    c = Box(3)
    a.connect(c, "e1")
    a.loadmeshd(secret=SECRET)
    b.babeld(f"key id k type hmac-sha256 value {'11' * 32}", interface="key k")
    c.loadmeshd()
    wait_for(lambda: a.status()["counters"].get("unauthenticated_packets", 0) > 25)
    status = a.status()
    assert not a.routes() and list(status["load"]) == [status["router_id"]]
    assert not any(interface["neighbours"] for interface in status["interfaces"].values())
    assert "has none of our keys" in a.log()


def test_a_flood_of_made_up_neighbours_and_routes_leaves_memory_bounded():
    a, b = linked_pair()
    c = Box(3)
    a.connect(c, "e1")
    daemon = a.loadmeshd()
    c.loadmeshd()
    index = b.ip("link show e0")[0]["ifindex"]
    rng = random.Random(0)
    sender = b.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    sender.setsockopt(socket.SOL_IP, 15, 1)  # IP_FREEBIND: send from addresses that b lacks
    sender.bind(("::", PORT))
    resident = []
    for _ in range(3):
        for number in range(2500):
            adverts = [
                (b"\x20" + rng.randbytes(15) + b"\x80", rng.randbytes(8), 0, 1) for _ in range(30)
            ]
            body = encoder.hello(0, 600) + encode_updates(adverts, 600, None, 1400)[0]
            body = body if number % 10 else body[: rng.randrange(len(body))] + rng.randbytes(30)
            source = LINK_LOCAL + (100 + rng.randrange(2000 if number % 2 else 100)).to_bytes(8)
            origin = [
                (socket.IPPROTO_IPV6, socket.IPV6_PKTINFO, source + index.to_bytes(4, "little"))
            ]
            sender.sendmsg([encoder.packet(body)], origin, 0, ("ff02::1:6", PORT, 0, index))
            time.sleep(0.0003)
        assert len(a.status()["interfaces"]["e0"]["neighbours"]) > 200
        pages = int(Path(f"/proc/{daemon.pid}/statm").read_text().split()[1])
        resident.append(pages * os.sysconf("SC_PAGE_SIZE") / 2**20)
    print("resident MiB after each round:", resident)
    assert resident[2] - resident[1] < 2 and resident[2] < 120
    wait_for(lambda: exchanging(a, c))


def test_the_single_file_is_small_and_routes_with_babeld_on_a_bare_python():
    a, b = linked_pair()
    file = a.folder / "loadmeshd"
    bare = [Path(sys.executable).resolve(), "-I", "-S"]
    subprocess.run([*bare, ROOT / "scripts" / "build_loadmeshd.py", file], check=True)
    assert file.stat().st_size < 5_000_000
    assert subprocess.run([*bare, "-c", "import agents"], capture_output=True).returncode == 1
    a.loadmeshd(command=[*bare, file], top='policy = "best"')
    b.babeld()
    wait_for(lambda: exchanging(a, b))


def test_prometheus_own_parser_reads_the_status():
    a, b = linked_pair(name='e"\\0')
    a.loadmeshd()
    b.loadmeshd()
    wait_for(lambda: exchanging(a, b))
    text = a.output(
        sys.executable, "-m", "agents.daemon", "-c", a.folder / "config", "--prometheus"
    )
    samples = {s.name: s for family in text_string_to_metric_families(text) for s in family.samples}
    cost = samples["loadmeshd_neighbour_cost"]
    assert (cost.labels, cost.value) == ({"interface": 'e"\\0', "neighbour": "fe80::2"}, 96)
    assert samples["loadmeshd_hello_interval_seconds"].value == 0.3
    assert samples["loadmeshd_routes"].value == 2
    assert samples["loadmeshd_unauthenticated_packets_total"].value == 0
