"""Runs a command, and prints its time and the peak PSS of it and all its descendants."""

import contextlib
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

_SHORTEST_GAP = 0.5
_MOST_EFFORT = 0.02  # of one core; looking at a thousand daemons takes a second


class Cost(NamedTuple):
    seconds: float
    octets: int
    status: int

    def __str__(self) -> str:
        return f"{self.seconds:.0f} s, peak {self.octets / 2**30:.2f} GiB"


def family_kib(pid: int) -> int:
    folder = Path("/proc", str(pid))
    total = 0
    with contextlib.suppress(OSError, IndexError):  # it may end while we look
        total += int((folder / "smaps_rollup").read_text().partition("Pss:")[2].split()[0])
        for children in folder.glob("task/*/children"):
            total += sum(family_kib(int(child)) for child in children.read_text().split())
    return total


def measure(command: list[str], **options: Any) -> Cost:
    start = time.monotonic()
    peak = 0
    process = subprocess.Popen(command, **options)
    while process.returncode is None:
        effort = time.process_time()
        peak = max(peak, family_kib(process.pid))
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(max((time.process_time() - effort) / _MOST_EFFORT, _SHORTEST_GAP))
    return Cost(time.monotonic() - start, peak * 1024, process.returncode)


def main() -> None:
    print(cost := measure(sys.argv[1:]))
    sys.exit(cost.status)


if __name__ == "__main__":
    main()
