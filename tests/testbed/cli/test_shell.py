import os
import pty
import re
import subprocess

import pytest

from tests.helpers import LOADMESH, QUICK, VIRTUAL, loadmesh


@pytest.mark.emulation
def test_the_shell_runs_commands_in_routers_and_fails_them():
    commands = "status\non 0 ping -c1 @2\nfail 1\nwait\non 0 ping -c1 @2\nstatus\n"
    output = loadmesh("shell", "ring:5", *QUICK, *VIRTUAL, input=commands).stdout
    first, second = map(int, re.findall(r"ttl=(\d+)", output))
    assert second == first - 1
    assert re.findall(r"^3 .* (\d\.0)  0\.\d\d$", output, re.MULTILINE) == ["2.0", "4.0"]
    assert "no node '9'" in loadmesh("shell", "ring:5", input="fail 9\n", expect=1).stderr


@pytest.mark.parametrize(
    ("keys", "options", "daemon", "policy"),
    [
        ("daemons = 'plain'", (), "plain", "pop"),
        ("arms = [{ daemon = 'plain', policy = 'confirm' }]", (), "plain", "confirm"),
        ("daemons = 'plain'\npolicies = 'best'", ("--daemon", "loadmesh"), "loadmesh", "best"),
    ],
)
def test_the_shell_boots_a_scenarios_daemon_and_says_so(
    tmp_path, monkeypatch, keys, options, daemon, policy
):
    lines = iter(["status", "quit"])
    monkeypatch.setattr("builtins.input", lambda _: next(lines))
    (path := tmp_path / "ring.toml").write_text(f"maps = 'ring:5'\n{keys}")
    output = loadmesh("shell", path, "--backend", "sim", *options).stdout
    assert f"the daemon {daemon} with the policy {policy}" in output
    assert (" 2.0 " in output) == (daemon == "loadmesh")


def test_the_shell_drives_a_simulation():
    commands = "path 1 3\nfail 1~2\nsleep 0.1\npath 1 3\nwait\npath 1 3\nroutes 1\non 1 ls\n"
    done = loadmesh("shell", "ring:5", "--backend", "sim", input=commands, expect=1)
    assert re.findall(r"^[\d ]+$", done.stdout, re.MULTILINE) == ["1 2 3", "1 2 3", "1 0 4 3"]
    assert "2 via 0" in done.stdout and "cannot run programs" in done.stderr


@pytest.mark.emulation
def test_the_prompt_gets_its_terminal_back_from_a_shell_in_a_router():
    ours, theirs = pty.openpty()
    command = ["setsid", "--ctty", "--wait", *LOADMESH, "shell", "line:2", *QUICK]
    with subprocess.Popen(command, stdin=theirs, stdout=subprocess.PIPE, text=True) as process:
        os.write(ours, b"on 0 sh -i\necho in$((1 + 1))\nexit\npath 0 1\nquit\n")
        output = process.communicate(timeout=120)[0]
    assert "in2" in output and "> 0 1\n" in output
