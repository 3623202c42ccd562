"""Tries the kernel features that an emulation uses, inside a sandbox, and prints which work."""

import importlib
import json
import os
import subprocess
from collections.abc import Callable
from pathlib import Path

from pyroute2 import IPRoute, NetlinkError

from patches.stock import find_program
from testbed.emulation.host.kernel_timers import silence_kernel_timers
from testbed.emulation.host.sandbox import mount_private_filesystems
from testbed.experiment.errors import NetworkError


def _works(attempt: Callable[[], object]) -> bool:
    try:
        attempt()
    except (OSError, NetlinkError, NetworkError, ImportError, subprocess.CalledProcessError):
        return False
    return True


def _forward_by_nftables() -> None:
    hook = "type filter hook ingress device lo priority 0"
    script = (
        f"table netdev t {{ chain c {{ {hook}; numgen random mod 2 > 0 dup to lo; fwd to lo; }}; }}"
    )
    command = [find_program("nft") or "nft", "-f", "-"]
    subprocess.run(command, input=script.encode(), capture_output=True, check=True)


def _open_taps_for_wirefilter() -> None:
    if not find_program("wirefilter"):
        raise FileNotFoundError
    os.close(os.open("/dev/net/tun", os.O_RDWR))


def main() -> None:
    mount_private_filesystems()
    forwarding = Path("/proc/sys/net/ipv6/conf/all/forwarding")
    with IPRoute() as kernel:
        attempts: dict[str, Callable[[], object]] = {
            "veth": lambda: kernel.link("add", ifname="a", kind="veth", peer="b"),
            "bridge": lambda: kernel.link("add", ifname="c", kind="bridge"),
            "ipv6": lambda: forwarding.write_text("1"),
            "qdisc": lambda: kernel.tc("replace", "pfifo", 1, 0x10000, limit=0),
            "xfrm": silence_kernel_timers,
            "nft": _forward_by_nftables,
            "tbf": lambda: kernel.tc("replace", "tbf", 1, 0x30000, rate=999, burst=999, limit=1),
            "wirefilter": _open_taps_for_wirefilter,
            "netem": lambda: kernel.tc("replace", "netem", 1, 0x20000, delay=1000),
            "mininet": lambda: importlib.import_module("patches.mininet_fixes"),
        }
        print(json.dumps({name: _works(attempt) for name, attempt in attempts.items()}))


if __name__ == "__main__":
    main()
