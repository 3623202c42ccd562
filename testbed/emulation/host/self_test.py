"""Tries the kernel features that an emulation uses, inside a sandbox, and prints which work."""

import importlib
import json
from collections.abc import Callable
from pathlib import Path

from pyroute2 import IPRoute, NetlinkError

from testbed.emulation.host.sandbox import mount_private_filesystems


def _works(attempt: Callable[[], object]) -> bool:
    try:
        attempt()
    except (OSError, NetlinkError, ImportError):
        return False
    return True


def main() -> None:
    mount_private_filesystems()
    forwarding = Path("/proc/sys/net/ipv6/conf/all/forwarding")
    with IPRoute() as kernel:
        attempts: dict[str, Callable[[], object]] = {
            "veth": lambda: kernel.link("add", ifname="a", kind="veth", peer="b"),
            "ipv6": lambda: forwarding.write_text("1"),
            "qdisc": lambda: kernel.tc("replace", "pfifo", 1, 0x10000, limit=0),
            "netem": lambda: kernel.tc("replace", "netem", 1, 0x20000, delay=1000),
            "mininet": lambda: importlib.import_module("patches.mininet_fixes"),
        }
        print(json.dumps({name: _works(attempt) for name, attempt in attempts.items()}))


if __name__ == "__main__":
    main()
