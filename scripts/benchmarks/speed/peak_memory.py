"""Runs a command, and prints its time and the peak PSS of it and all its descendants."""

import contextlib
import subprocess
import sys
import time
from pathlib import Path


def family_kib(pid: int) -> int:
    folder, total = Path("/proc", str(pid)), 0
    with contextlib.suppress(OSError, IndexError):  # it may end while we look
        total += int((folder / "smaps_rollup").read_text().partition("Pss:")[2].split()[0])
        for children in folder.glob("task/*/children"):
            total += sum(family_kib(int(child)) for child in children.read_text().split())
    return total


def main() -> None:
    start, peak = time.monotonic(), 0
    process = subprocess.Popen(sys.argv[1:])
    while process.poll() is None:
        peak = max(peak, family_kib(process.pid))
        time.sleep(0.5)
    print(f"{time.monotonic() - start:.0f} s, peak {peak / 2**20:.2f} GiB")
    sys.exit(process.returncode)


if __name__ == "__main__":
    main()
