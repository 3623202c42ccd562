"""Two devices with a delay between them: by the kernel's netem, or else by vde-wirefilter."""

import socket
import subprocess
import time
from typing import Protocol

from pyroute2 import IPRoute, NetlinkError

from analysis.network.conditions import Conditions
from patches.stock import find_program
from testbed.emulation.host.devices import Devices
from testbed.emulation.host.sandbox import RUN_FOLDER
from testbed.experiment.errors import NetworkError

_QDISC = 0x10000
_IN_FLIGHT = 100_000  # packets
_START_LIMIT = 10.0


class DelayLine(Protocol):
    def set(self, entry: str, conditions: Conditions) -> None:
        """Set the delay of the frames that are sent through one of the two devices."""

    def check(self) -> None:
        """Raise NetworkError if it no longer works."""


def open_delay_line(kernel: IPRoute, devices: Devices, first: str, second: str) -> DelayLine:
    """Make the two devices in the present namespace."""
    if has_netem(kernel):
        return _Netem(kernel, devices, first, second)
    return _Wirefilter(devices, first, second)


def has_netem(kernel: IPRoute) -> bool:
    """Try it on the loopback device."""
    try:
        kernel.tc("replace", "netem", 1, _QDISC, delay=1)
    except NetlinkError:
        return False
    return True


def _mean_and_spread(conditions: Conditions) -> tuple[float, float]:
    """Our jitter only adds to the delay, where both tools vary it up and down."""
    spread = (conditions.jitter or 0) / 2
    return (conditions.delay or 0) + spread, spread


class _Netem:
    def __init__(self, kernel: IPRoute, devices: Devices, first: str, second: str) -> None:
        devices.add_pair(first, second)
        self._kernel = kernel
        self._indexes = {name: socket.if_nametoindex(name) for name in (first, second)}

    def set(self, entry: str, conditions: Conditions) -> None:
        delay, jitter = (round(seconds * 1e6) for seconds in _mean_and_spread(conditions))
        settings = {"delay": delay, "jitter": jitter, "limit": _IN_FLIGHT}
        self._kernel.tc("replace", "netem", self._indexes[entry], _QDISC, **settings)

    def check(self) -> None:
        """The kernel does not die alone."""


class _Wirefilter:
    def __init__(self, devices: Devices, first: str, second: str) -> None:
        self._ways = {first: "LR", second: "RL"}
        # It parts its two plugs at the first colon, so the first one's address comes from a file.
        (plug := RUN_FOLDER / first).write_text(f"tap://{first}\n")
        self._process = subprocess.Popen(
            [find_program("wirefilter") or "wirefilter", "-v", f"{plug}:tap://{second}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        deadline = time.monotonic() + _START_LIMIT
        while not _exists(second):
            self.check()
            if time.monotonic() > deadline:
                raise NetworkError("wirefilter, which delays a link, did not make its devices")
            time.sleep(0.001)
        devices.bring_up(first, second)

    def set(self, entry: str, conditions: Conditions) -> None:
        assert self._process.stdin and self._process.stdout
        mean, spread = (seconds * 1000 for seconds in _mean_and_spread(conditions))
        mean += 0.5  # it cuts each delay down to whole milliseconds
        self._process.stdin.write(f"delay {self._ways[entry]}{mean:f}+{spread:f}U\n".encode())
        self._process.stdin.flush()
        # Of two commands that arrive together, it would obey only the first.
        if not any(b"1000 Success" in line for line in self._process.stdout):
            raise NetworkError("wirefilter, which delays a link, has died")

    def check(self) -> None:
        if self._process.poll() is not None:
            raise NetworkError("wirefilter, which delays a link, has died")


def _exists(device: str) -> bool:
    try:
        return bool(socket.if_nametoindex(device))
    except OSError:
        return False
