"""The processes of each router's daemon."""

import contextlib
import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from agents.policies.confinement import ended_in_policy
from agents.policies.source import PolicyError, PolicySource
from analysis.network.faults import DaemonState
from analysis.network.forwarding import NO_ROUTE, Forwarding
from analysis.network.state import NetworkState
from analysis.record.arms import OWN_DAEMONS
from analysis.record.problems import Death, When
from patches import frr
from patches.namespaces import entered
from testbed.emulation.clocks.clock import Clock, is_readable
from testbed.emulation.daemons.configuration import Command, file_of, write_configurations
from testbed.emulation.daemons.priorities import favour, outrank_daemons
from testbed.emulation.host.sandbox import RUN_FOLDER, python_module
from testbed.experiment.errors import NetworkError, NoAnswerError
from testbed.scenario.plan import Plan
from topologies import InputError

_EXIT_WAIT = 10.0
_KERNEL_WAIT = 1.0
_EXIT_CODE = 49  # Its place in /proc/PID/stat, counted from behind the program's name.
_FORK_WAIT = 60.0
_SERVER_START = 1.0
_STATUS_WAIT = 5.0
_MOST_AT_ONCE = 1 << 18  # octets of a status
_LOG_LINES = 10
_LOG_OCTETS = 4000


class _Process(NamedTuple):
    pid: int
    handle: int  # a pidfd
    last_signal: int = 0  # The one by which it was told to end.

    def exit_status(self) -> int:
        """Read it once the process has ended. Nobody collects it, so the kernel keeps it."""
        fields = Path(f"/proc/{self.pid}/stat").read_bytes().rpartition(b")")[2].split()
        return os.waitstatus_to_exitcode(int(fields[_EXIT_CODE]))

    @property
    def clean_statuses(self) -> tuple[int, ...]:
        """A shell reports the signal that ended its child as 128 more than its number."""
        return 0, -self.last_signal, 128 + self.last_signal


class Daemons:
    def __init__(
        self, plan: Plan, arm: int, namespaces: list[Path], forwarding: Forwarding, clock: Clock
    ) -> None:
        self._forwarding = forwarding
        self._deaths: list[Death] = []
        self._has_lost_one = False
        self._topology = plan.topology
        self._policy = plan.policy(arm)
        self._namespaces = namespaces
        self._clock = clock
        self._commands = write_configurations(plan, arm)
        programs = plan.programs[plan.arms[arm].daemon]
        self._is_ours = [plan.scenario.like(each) in OWN_DAEMONS for each in programs]
        self._unread_logs = [
            router
            for router, template in enumerate(map(plan.scenario.daemon.get, programs))
            if template and any(process.configs for process in template.processes)
        ]
        words = (word for commands in self._commands for command in commands for word in command)
        if any(map(frr.is_named_by, words)):
            frr.prepare_sandbox(RUN_FOLDER)
        # Only in real time do the daemons compete for the cores.
        self._compete = plan.scenario.clock == "real"
        least_favoured = outrank_daemons() if self._compete else 0
        self._niceness = [least_favoured - favour(len(each)) for each in plan.ports[arm].towards]
        self._fork_server = None if all(self._commands) else self._start_fork_server()
        self._running: dict[int, list[_Process]] = {}
        self._stopping: dict[int, list[_Process]] = {}
        self._frozen: set[int] = set()
        self._exits = select.poll()
        self._children: list[subprocess.Popen[bytes]] = []
        clock.on_spin = self._blame_for_spin

    @property
    def pids(self) -> list[int]:
        return [process.pid for processes in self._running.values() for process in processes]

    def halt(self, routers: Iterable[int], state: NetworkState) -> None:
        """End those of these routers' daemons that the state no longer has."""
        for router in routers:
            if (wanted := state.daemon(router)) > DaemonState.FROZEN:
                self._stop(router, gracefully=wanted == DaemonState.STOPPED)

    def run(self, routers: Iterable[int], state: NetworkState) -> None:
        """Start, freeze and thaw those that the state has. Ours start all at once."""
        living = [router for router in routers if state.daemon(router) <= DaemonState.FROZEN]
        starting = [router for router in living if router not in self._running]
        for router in starting:
            self._prepare(router)
        if starting and self._fork_server:
            print(file=self._fork_server.stdin)
        for router in living:
            is_frozen = state.daemon(router) == DaemonState.FROZEN
            self._freeze(router, self._running[router], is_frozen=is_frozen)

    def check(self) -> None:
        for handle, _ in self._exits.poll(0):
            for router, processes in self._running.items():
                for process in processes:
                    if process.handle == handle:
                        raise self._sudden_death(router, process)
        if self._unread_logs and self._has_routed:
            self.check_logs()

    def check_logs(self) -> None:
        """Refuse to measure a user's own file, if FRR has left out some of its lines."""
        while self._unread_logs:
            router = self._unread_logs.pop(0)
            if lines := frr.complaints_in(file_of(router, "log").read_text(errors="replace")):
                label = self._topology.label(self._topology.nodes[router])
                words = " | ".join(lines[:_LOG_LINES])
                raise InputError(f"the daemon of router {label} rejects its configuration: {words}")

    def take_deaths(self) -> list[Death]:
        """Wait for the daemons that were told to stop. Return those that ended badly since."""
        for router, processes in list(self._stopping.items()):
            # The kernel may still be ending one, and that must take no time on a virtual clock.
            for process in processes:
                is_readable(process.handle, _KERNEL_WAIT)
            self._see_off(router)
        deaths = self._deaths
        self._deaths = []
        return deaths

    def status(self, router: int) -> dict[str, Any] | None:
        if not self._is_ours[router] or router not in self._running or router in self._frozen:
            return None
        try:
            status = self._read_status(router)
        except (OSError, ValueError) as error:
            self.check()
            name = self._topology.nodes[router]
            raise NoAnswerError(f"the daemon of router {name} does not answer: {error}") from None
        # The statuses of all routers are held together, and these parts grow with the map.
        del status["routes"]
        for key in ("load", "degree"):
            status[key] = {sys.intern(name): value for name, value in status[key].items()}
        return status

    def last_lines(self, router: int) -> list[str]:
        """Return the end of what a router's processes have printed."""
        with file_of(router, "log").open("rb") as log:
            log.seek(max(log.seek(0, os.SEEK_END) - _LOG_OCTETS, 0))
            return log.read().decode(errors="replace").strip().splitlines()[-_LOG_LINES:]

    def times(self) -> tuple[float, float]:
        """The seconds that the running daemons have had a core, and have waited for one."""
        ran = waited = 0
        for pid in self.pids if self._compete else ():
            with contextlib.suppress(OSError):  # `check` reports a daemon that has died
                fields = Path(f"/proc/{pid}/schedstat").read_text().split()
                ran = ran + int(fields[0])
                waited = waited + int(fields[1])
        return ran / 1e9 / self._clock.slowdown, waited / 1e9 / self._clock.slowdown

    def _stop(self, router: int, *, gracefully: bool) -> None:
        # The fault is the exit itself. On SIGTERM, ours would first drain for a while.
        polite = signal.SIGINT if self._is_ours[router] else signal.SIGTERM
        number = polite if gracefully else signal.SIGKILL
        processes = self._running.pop(router, [])
        self._freeze(router, processes, is_frozen=False)  # A frozen process takes no signal.
        for process in reversed(processes):
            self._exits.unregister(process.handle)
            self._stopping.setdefault(router, []).append(process._replace(last_signal=number))
            self._signal(router, process, number)

    def _signal(self, router: int, process: _Process, number: int) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.kill(self._target(router, process), number)
        self._clock.rouse(self._target(router, process))

    def _see_off(self, router: int) -> None:
        """Wait for the processes that a router was told to end, and note if one ends badly."""
        statuses: list[int | None] = []
        for old in self._stopping.pop(router, []):
            if is_readable(old.handle) or self._clock.await_answer(old.handle, old.pid, _EXIT_WAIT):
                if (status := old.exit_status()) not in old.clean_statuses:
                    statuses.append(status)
            else:
                statuses.append(None)
                self._signal(router, old, signal.SIGKILL)
                self._clock.await_answer(old.handle, old.pid, _EXIT_WAIT)
            os.close(old.handle)
        self._deaths += [self._death(router, "stopping", status) for status in statuses[:1]]

    def _freeze(self, router: int, processes: list[_Process], *, is_frozen: bool) -> None:
        if is_frozen != (router in self._frozen):
            self._frozen ^= {router}
            for process in processes:
                self._clock.freeze(self._target(router, process), is_frozen=is_frozen)

    def _target(self, router: int, process: _Process) -> int:
        """Name a process as `kill` does. A program goes by its group, with all that it started."""
        return -process.pid if self._commands[router] else process.pid

    def _read_status(self, router: int) -> dict[str, Any]:
        pid = self._running[router][0].pid
        text = b""
        with socket.socket(socket.AF_UNIX) as channel:
            channel.setblocking(False)
            channel.connect(str(file_of(router, "sock")))
            while not text.endswith(b"\n"):
                if not self._clock.await_answer(channel.fileno(), pid, _STATUS_WAIT):
                    raise TimeoutError("timed out")
                if not (more := channel.recv(_MOST_AT_ONCE)):
                    break
                text += more
        status: dict[str, Any] = json.loads(text)
        return status

    def _start_fork_server(self) -> "subprocess.Popen[str]":
        server = self._clock.launch(
            python_module("testbed.emulation.daemons.fork_server"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            bufsize=1,
            process_group=0,  # in a new session, autogrouping would make niceness count for nothing
        )
        if not self._compete:
            # How often Python reads the time while it imports depends on the host's paths and
            # caches. A fixed wait keeps that from changing when the daemons start.
            self._clock.advance(self._clock.now() + _SERVER_START)
        return server

    def _prepare(self, router: int) -> None:
        self._see_off(router)
        pids = [self._spawn(router, command) for command in self._commands[router]]
        self._running[router] = [
            _Process(p, os.pidfd_open(p)) for p in pids or [self._fork(router)]
        ]
        for process in self._running[router]:
            if self._compete:
                os.setpriority(os.PRIO_PROCESS, process.pid, self._niceness[router])
            self._exits.register(process.handle, select.POLLIN)

    def _fork(self, router: int) -> int:
        assert self._fork_server and self._fork_server.stdout
        files = file_of(router, "conf"), file_of(router, "log")
        print(self._namespaces[router], *files, file=self._fork_server.stdin)
        answers = self._fork_server.stdout
        self._clock.await_answer(answers.fileno(), self._fork_server.pid, _FORK_WAIT)
        return int(answers.readline())

    def _spawn(self, router: int, command: Command) -> int:
        with entered(self._namespaces[router]), file_of(router, "log").open("ab") as output:
            child = self._clock.launch(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, process_group=0
            )
        self._children.append(child)
        return child.pid

    def _death(self, router: int, when: When, status: int | None) -> Death:
        name = self._topology.nodes[router]
        label = self._topology.labels.get(name, "")
        lines = self.last_lines(router)
        return Death(router=name, when=when, status=status, last_lines=lines, label=label)

    @property
    def _has_routed(self) -> bool:
        return bool((self._forwarding.table != NO_ROUTE).any())

    def _blame_for_spin(self, pid: int) -> None:
        """A program that has routed does run on this clock, so if it spins now, it has hung."""
        if not self._has_routed:
            return
        ids = pid, os.getpgid(pid)
        for router, processes in (self._stopping | self._running).items():
            if any(process.pid in ids for process in processes):
                when: When = "running" if router in self._running else "stopping"
                raise NetworkError.from_death(self._death(router, when, None))

    def _sudden_death(self, router: int, process: _Process) -> NetworkError | PolicyError:
        if isinstance(self._policy, PolicySource) and ended_in_policy(process.pid):
            return self._policy.ended(process.exit_status())
        when: When = "running" if self._has_routed else "starting"
        death = self._death(router, when, process.exit_status())
        last_line = "".join(death.last_lines[-1:])
        if fault := re.match(f"loadmeshd: .*?({PolicyError.OPENING}.*)", last_line):
            return PolicyError(fault[1])
        # The controller may meet one death twice: after a trial, and before the next.
        error = NetworkError(str(death)) if self._has_lost_one else NetworkError.from_death(death)
        self._has_lost_one = True
        return error
