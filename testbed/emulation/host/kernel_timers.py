"""The kernel keeps real time. This stops its timers from touching a run on the virtual clock."""

import socket
import struct
import time
from collections.abc import Callable
from pathlib import Path

from agents.daemon.kernel import netlink
from testbed.emulation.host.devices import CREATE, ask_kernel
from testbed.experiment.errors import NetworkError

_NEW_POLICY = 19
_OUTGOING = 1
_BLOCK = 1
_LISTENER_REPORT = 143  # The type of ICMPv6 by which a host announces its multicast groups.
_LONGEST_WAIT = 30.0
_POLL = 0.0002


def silence_kernel_timers() -> None:
    """Keep the kernel of the present namespace from sending anything by its own clock."""
    # Errors are limited to so many in a real second, unless no type is listed here.
    Path("/proc/sys/net/ipv6/icmp/ratemask").write_text("\n")
    # No sysctl stops the reports, which would show in the counters that a daemon may watch.
    # The selector of an IPsec policy has the type of ICMPv6 in place of the source port.
    selector = struct.pack("!36xHH", _LISTENER_REPORT, 0xFFFF)
    selector += struct.pack("=HxxB11x", socket.AF_INET6, socket.IPPROTO_ICMPV6)
    no_limits = b"\xff" * 32 + bytes(64)
    policy = selector + no_limits + struct.pack("=8xBB6x", _OUTGOING, _BLOCK)
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_XFRM) as requests:
        ask_kernel(requests, "an IPsec policy", netlink.message(_NEW_POLICY, CREATE, policy))


def await_kernel(what: str, is_done: Callable[[], bool]) -> None:
    """Wait in real time for work that the kernel has put off. The virtual clock stands still."""
    deadline = time.monotonic() + _LONGEST_WAIT
    while not is_done():
        if time.monotonic() > deadline:
            raise NetworkError(f"the kernel has not finished {what} in {_LONGEST_WAIT:g} s")
        time.sleep(_POLL)
