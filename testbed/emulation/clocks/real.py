"""The wall clock, which a network may follow at a slower pace."""

import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path
from typing import Any

from testbed.emulation.clocks.clock import Clock, is_readable

# Waking for each route would interrupt the daemons thousands of times in one repair.
_TICK = 0.002


class RealClock(Clock):
    def __init__(self, slowdown: float) -> None:
        super().__init__()
        self.slowdown = slowdown

    def now(self) -> float:
        return time.monotonic() / self.slowdown

    def real_seconds_until(self, moment: float) -> float:
        return max(0.0, (moment - self.now()) * self.slowdown)

    def advance(self, until: float) -> None:
        while True:
            had_input = self._read_input(self.real_seconds_until(min(until, self.duties())))
            if self.now() >= until:
                break
            if had_input:
                time.sleep(self.real_seconds_until(min(self.now() + _TICK, until)))
        self.duties()

    def launch(self, command: list[str], **options: Any) -> "subprocess.Popen[Any]":
        return subprocess.Popen(command, **options)

    def rouse(self, target: int) -> None:
        """The kernel has done that."""

    def freeze(self, target: int, *, is_frozen: bool) -> None:
        with contextlib.suppress(ProcessLookupError):  # Its death is reported elsewhere.
            os.kill(target, signal.SIGSTOP if is_frozen else signal.SIGCONT)

    def await_answer(self, descriptor: int, process: int, seconds: float) -> bool:
        return is_readable(descriptor, seconds * self.slowdown)

    def host_busy_seconds(self) -> float:
        lines = Path("/proc/stat").read_text().splitlines()
        ours = {f"cpu{core}" for core in os.sched_getaffinity(0)}
        rows = [[*map(int, line.split()[1:9])] for line in lines if line.split()[0] in ours]
        busy = sum(sum(row) - row[3] - row[4] for row in rows)  # all but idle and iowait
        return busy / os.sysconf("SC_CLK_TCK") / max(len(rows), 1) / self.slowdown
