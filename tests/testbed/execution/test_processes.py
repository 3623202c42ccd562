"""How an emulation starts and ends: with and without privileges, and when it is killed."""

import contextlib
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from analysis import Results
from tests.helpers import LOADMESH, QUICK, UNPRIVILEGED, loadmesh, loadmesh_json, wait_for

pytestmark = pytest.mark.emulation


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


def test_two_runs_at_once_die_cleanly_by_ctrl_c_and_kill_9(tmp_path):
    interfaces = socket.if_nameindex()
    runs = {number: start_run(tmp_path / number.name) for number in (signal.SIGINT, signal.SIGKILL)}
    for number, process in runs.items():
        folder = tmp_path / number.name
        wait_for((folder / "arms" / "0" / "trial-0002").exists, 90)
        family = descendants(process.pid)
        assert len(family) > 6  # the daemons, and what started them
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
    wait_for((tmp_path / "arms" / "0" / "trial-0001").exists, 60)
    daemons = [
        p
        for p in descendants(process.pid)
        if b"fork_server" in Path(f"/proc/{p}/cmdline").read_bytes()
    ]
    os.kill(daemons[-1], signal.SIGKILL)
    assert re.search(r"warning: .*the daemon of router \d died", process.communicate()[1])
    assert Results(tmp_path).summary["complete"]


def test_it_runs_without_privileges(tmp_path):
    options = "--failures", "0", "--policy", "pop", "--out", tmp_path
    subprocess.run([*UNPRIVILEGED, *LOADMESH, "run", "ring:5", *QUICK, *options], check=True)
    assert Results(tmp_path).summary["arms"][0]["loss_path_seconds"] > 0


def test_under_sudo_the_files_are_the_callers(tmp_path):
    if os.geteuid():
        pytest.skip("needs root")
    environment = os.environ | {"SUDO_UID": "1234", "SUDO_GID": "1234"}
    loadmesh("run", "ring:5", "--backend", "sim", "--out", tmp_path / "a" / "b", env=environment)
    assert {path.stat().st_uid for path in tmp_path.rglob("*")} == {1234}
