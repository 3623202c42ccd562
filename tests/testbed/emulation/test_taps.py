"""The flow counters in emulated routers."""

import fcntl
import os
import socket
import struct
import time
from datetime import datetime
from pathlib import Path

import pytest

from analysis import Results
from analysis.abc.counting.window_folder import read_windows
from patches.namespaces import entered
from tests.agents.lab import boxes
from tests.helpers import LOADMESH, loadmesh, loadmesh_json


@pytest.mark.emulation
@pytest.mark.parametrize("clock", ["real", "virtual"])
def test_live_taps_count_what_the_kernel_forwards_and_nothing_else(tmp_path, clock):
    (tmp_path / "s.toml").write_text(
        'maps = "ring:7"\npolicies = "pop"\nfailures = "3"\n'
        "[timers]\nhello = 0.4\n[abc]\nseconds = 2\n"
    )
    (arm,) = loadmesh_json("run", tmp_path / "s.toml", "--clock", clock, "--out", tmp_path / "run")[
        "arms"
    ]
    assert arm["capture_drops"] == 0 and arm["abc_max_relative_error"] < 1e-3
    counts = Results(tmp_path / "run").abc["abc"].round().tolist()
    assert counts == [6] * 7 + [12, 8, 0, 0, 0, 8, 12]
    assert "How many flows does each router see?" in (tmp_path / "run" / "report.html").read_text()


@pytest.mark.sandbox
def test_watching_counts_each_window_on_a_wire_and_on_a_tunnel(tmp_path):
    client, router, server = boxes(3)
    router.connect(client, "e0")
    router.connect(server, "e1")
    with entered(router.namespace):
        Path("/proc/sys/net/ipv6/conf/all/forwarding").write_text("1")
        tunnel = os.open("/dev/net/tun", os.O_RDWR)
        fcntl.ioctl(tunnel, 0x400454CA, struct.pack("16sH22x", b"tun0", 0x1001))  # as raw IP
    router.ip("link set tun0 up")
    router.ip("route add 2001:db8:a::/64 via fe80::3 dev e1")
    router.ip("route add 2001:db8:b::/64 dev tun0")
    client.ip("route add default via fe80::2 dev e0")
    options = "--seconds", 1, "--windows", 2, "--out", tmp_path / "router"
    watcher = router.start(*LOADMESH, "abc", "watch", "e1", "tun0", *options)
    forwarded, own = (box.socket(socket.AF_INET6, socket.SOCK_DGRAM) for box in (client, router))
    while watcher.poll() is None:
        for host in [*(f"a::{n}" for n in range(1, 8)), *(f"b::{n}" for n in range(1, 6))]:
            for sender in (forwarded, own):
                sender.sendto(b"", (f"2001:db8:{host}", 9))
        time.sleep(0.1)
    assert watcher.returncode == 0
    windows = read_windows(tmp_path, str)
    assert [round(counts["router"]) for counts in windows.values()] == [12, 12]
    first, second = (datetime.fromisoformat(name).timestamp() for name in windows)
    assert second - first == 1 and 0 < time.time() - second < 30


def test_watching_an_interface_that_is_not_there_names_those_that_are(tmp_path):
    assert "there are lo" in loadmesh("abc", "watch", "nope0", "--out", tmp_path, expect=2).stderr
