"""One daemon process in each router."""

import contextlib
import os
import select
import signal
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from agents.daemon.status import read_status
from patches.namespaces import entered
from testbed.emulation.daemons.configuration import file_of, write_configurations
from testbed.emulation.host.sandbox import python_module
from testbed.experiment.errors import NetworkError, NoAnswerError
from testbed.scenario.plan import Plan

_EXIT_WAIT = 10.0


def _outrank_daemons() -> int:
    """Give the controller priority over the daemons that it watches, and return their niceness."""
    usual = os.getpriority(os.PRIO_PROCESS, 0)
    try:
        os.setpriority(os.PRIO_PROCESS, 0, -20)
    except PermissionError:
        return 19
    os.sched_setscheduler(0, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))
    return usual


class Daemons:
    def __init__(self, plan: Plan, arm: int, namespaces: list[int]) -> None:
        self._topology, self._namespaces = plan.topology, namespaces
        self._commands = write_configurations(plan, arm)
        self._fork_server = subprocess.Popen(
            python_module("testbed.emulation.daemons.fork_server"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            bufsize=1,
            process_group=0,  # in a new session, autogrouping would make niceness count for nothing
        )
        self._niceness = _outrank_daemons()
        os.setpriority(os.PRIO_PROCESS, self._fork_server.pid, self._niceness)
        self.pids: dict[int, int] = {}
        self._handles: dict[int, int] = {}  # pidfds, of the daemons that should be running
        self._stopping: dict[int, int] = {}
        self._exits = select.poll()
        self._children: dict[int, subprocess.Popen[bytes]] = {}

    def start(self, routers: Iterable[int]) -> None:
        """Start those of these routers' daemons that are not running; ours all at once."""
        for router in routers:
            if router not in self._handles:
                self._prepare(router)
        print(file=self._fork_server.stdin)

    def _prepare(self, router: int) -> None:
        if (old := self._stopping.pop(router, None)) is not None:
            waiter = select.poll()
            waiter.register(old, select.POLLIN)
            waiter.poll(_EXIT_WAIT * 1000)
            os.close(old)
        self.pids[router] = self._spawn(router)
        try:
            self._handles[router] = os.pidfd_open(self.pids[router])
        except ProcessLookupError:
            raise self._death(router) from None
        self._exits.register(self._handles[router], select.POLLIN)

    def stop(self, router: int, *, gracefully: bool) -> None:
        if (handle := self._handles.pop(router, None)) is not None:
            self._exits.unregister(handle)
            signal.pidfd_send_signal(handle, signal.SIGTERM if gracefully else signal.SIGKILL)
            self._stopping[router] = handle

    def check(self) -> None:
        for handle, _ in self._exits.poll(0):
            raise self._death(next(r for r, each in self._handles.items() if each == handle))

    def status(self, router: int) -> dict[str, Any] | None:
        if self._commands[router] or router not in self._handles:
            return None
        try:
            return read_status(file_of(router, "sock"))
        except (OSError, ValueError) as error:
            self.check()
            name = self._topology.nodes[router]
            raise NoAnswerError(f"the daemon of router {name} does not answer: {error}") from None

    def times(self) -> tuple[float, float]:
        """The seconds that the running daemons have had a core, and have waited for one."""
        ran = waited = 0
        for router in self._handles:
            with contextlib.suppress(OSError):  # `check` reports a daemon that has died
                fields = Path(f"/proc/{self.pids[router]}/schedstat").read_text().split()
                ran, waited = ran + int(fields[0]), waited + int(fields[1])
        return ran / 1e9, waited / 1e9

    def _spawn(self, router: int) -> int:
        command, log = self._commands[router], file_of(router, "log")
        if command is None:
            assert self._fork_server.stdin and self._fork_server.stdout
            print(
                self._namespaces[router], file_of(router, "conf"), log, file=self._fork_server.stdin
            )
            return int(self._fork_server.stdout.readline())
        with entered(self._namespaces[router]), log.open("ab") as output:
            self._children[router] = child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, process_group=0
            )
        os.setpriority(os.PRIO_PROCESS, child.pid, self._niceness)
        return child.pid

    def _death(self, router: int) -> NetworkError:
        last_words = file_of(router, "log").read_text(errors="replace").splitlines()[-3:]
        return NetworkError(
            f"the daemon of router {self._topology.nodes[router]} died"
            + (f"; its log ends: {' | '.join(last_words)}" if last_words else "")
        )
