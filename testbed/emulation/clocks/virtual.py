"""The virtual clock. The daemons and the controller take turns on one core, and time jumps.

The library in `patches/clock` hands the turn from one thread to the next. The controller gets it
when a time that it has asked for has come, or when one of its sockets has input.
"""

import ctypes
import fcntl
import os
import random
import select
import socket
import subprocess
from typing import Any

from patches.clock import build, library
from testbed.emulation.clocks.clock import Clock, is_readable
from testbed.emulation.clocks.watchdog import PATIENCE, Watchdog
from testbed.emulation.host.devices import LOOPBACK, Devices
from testbed.emulation.host.sandbox import RUN_FOLDER

_NANOS = 1_000_000_000
_PATIENCE_NANOS = round(PATIENCE * _NANOS)
_START_GAP = 0.001  # Programs that start together begin up to so long after each other.
_ANSWER_STEP = 0.001
_NO_ADDRESS_RANDOMISATION = 0x40000


class VirtualClock(Clock):
    """Make it in process 1 of a sandbox, which it confines to one core."""

    def __init__(self, seed: str, *, has_tcp: bool = False) -> None:
        """With `has_tcp`, programs may use TCP, and the links must then run its timers."""
        super().__init__()
        self.seed = seed
        self._rng = random.Random(seed)
        _prepare_for_turns()
        # The loader splits its list at spaces and colons, which our own folder's name may have.
        preloaded = RUN_FOLDER / "clock.so"
        preloaded.symlink_to(build.built_library())
        memory = RUN_FOLDER / "clock"
        self._environment = os.environ | {
            "LD_PRELOAD": f"{os.environ.get('LD_PRELOAD', '')} {preloaded}".strip(),
            library.PATH_VARIABLE: str(memory),
        }
        with select.epoll() as arrivals, _open_echo() as echo:
            self._inherited = [_out_of_the_way(each.fileno()) for each in (arrivals, echo)]
        self._library = library.load(preloaded)
        opened = self._library.clock_open(
            bytes(memory), self._rng.getrandbits(64), *self._inherited
        )
        self._shared: library.SharedMemory = opened.contents
        self._shared.has_tcp = self.has_tcp = has_tcp
        self._library.clock_watch(self._selector.fileno())
        self._watchdog = Watchdog(self._library, self._shared, lambda pid: self.on_spin(pid))
        self._last_start = 0.0

    def now(self) -> float:
        return float(self._shared.now / _NANOS)

    def advance(self, until: float) -> None:
        while True:
            self._run(min(until, self.duties()))
            self._read_input()
            if self.now() >= until:
                break
        self.duties()

    def launch(self, command: list[str], **options: Any) -> "subprocess.Popen[Any]":
        child = subprocess.Popen(
            command, env=self._environment, pass_fds=self._inherited, **options
        )
        self._last_start = max(self._last_start, self.now()) + self._rng.uniform(0, _START_GAP)
        self._library.clock_enrol(child.pid, round(self._last_start * _NANOS))
        return child

    def rouse(self, target: int) -> None:
        self._library.clock_rouse(target)

    def freeze(self, target: int, *, is_frozen: bool) -> None:
        self._library.clock_freeze(target, is_frozen)

    def await_answer(self, descriptor: int, process: int, seconds: float) -> bool:
        """The process gets a turn at once, so that a question mostly takes no time."""
        deadline = self.now() + seconds
        self.rouse(process)
        self.advance(self.now())
        while not is_readable(descriptor):
            if self.now() >= deadline:
                return False
            self.advance(self.now() + _ANSWER_STEP)
        return True

    def host_busy_seconds(self) -> float:
        return 0.0

    def _run(self, until: float) -> None:
        """Give the turn away until that time, or until one of our sockets has input."""
        nanos = int(until * _NANOS) + 1 if until > self.now() else self._shared.now
        if not self._library.clock_run(nanos, _PATIENCE_NANOS):
            self._watchdog.await_turn()


def _prepare_for_turns() -> None:
    """Set what every daemon will inherit from this process."""
    # Handing over is far quicker within a core, and the library relies on one backlog of packets.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    # Otherwise the thread that is woken would interrupt the one that is about to sleep.
    if os.sched_getscheduler(0) == os.SCHED_OTHER:
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    # Some programs keep their work in the order of its addresses.
    ctypes.CDLL(None).personality(_NO_ADDRESS_RANDOMISATION)


def _open_echo() -> socket.socket:
    with Devices() as devices:
        devices.set_state(LOOPBACK, up=True)
    echo = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    echo.bind(("127.0.0.1", 0))
    echo.connect(echo.getsockname())
    return echo


def _out_of_the_way(descriptor: int) -> int:
    return fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, library.FIRST_OWN_FILE)
