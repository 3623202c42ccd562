"""The kernel keeps real time. This stops its timers from touching a run on the virtual clock."""

import socket
import struct
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from agents.daemon.kernel import netlink
from analysis.network.families import IPV4, IPV6, Family
from testbed.emulation.host.devices import CREATE, ask_kernel
from testbed.experiment.errors import NetworkError

_NEW_POLICY = 19
_OUTGOING = 1
_BLOCK = 1
_LISTENER_REPORT = 143  # The type of ICMPv6 by which a host announces its multicast groups.
_UNREACHABLE = 3  # The type of ICMP.
_TCP_SETTINGS: dict[str, int | str] = {
    "congestion_control": "reno",
    **dict.fromkeys(("sack", "timestamps", "early_retrans", "autocorking"), 0),
    **dict.fromkeys(("slow_start_after_idle", "invalid_ratelimit"), 0),
    "no_metrics_save": 1,
    "syn_retries": 127,
}
# The metrics of a route, by netlink's numbers.
_LOCKED = 1
_LEAST_WAIT_MS = 13
_QUICK_ACKNOWLEDGEMENTS = 15
TCP_METRICS = {_LOCKED: 1 << _LEAST_WAIT_MS, _LEAST_WAIT_MS: 120_000, _QUICK_ACKNOWLEDGEMENTS: 1}
_LONGEST_WAIT = 30.0
_POLL = 0.0002


def silence_kernel_timers(family: Family = IPV6) -> None:
    """Keep the kernel of the present namespace from sending anything by its own clock."""
    # Errors are limited to so many in a real second, unless no type is listed here.
    set_sysctls({"ipv6/icmp/ratemask": "\n"})
    # No sysctl stops the reports, which would show in the counters that a daemon may watch.
    _block(socket.AF_INET6, socket.IPPROTO_ICMPV6, _LISTENER_REPORT)
    if family == IPV4:
        set_sysctls({"ipv4/icmp_ratemask": 0, "ipv4/igmp_link_local_mcast_reports": 0})
        # The error for a missing route has a limit of its own, which only the host can lift.
        _block(socket.AF_INET, socket.IPPROTO_ICMP, _UNREACHABLE)


def silence_tcp_timers() -> None:
    """Leave TCP nothing to do by itself but to answer at once. Its routes need TCP_METRICS too."""
    set_sysctls({f"ipv4/tcp_{name}": value for name, value in _TCP_SETTINGS.items()})


def set_sysctls(values: Mapping[str, int | str]) -> None:
    for key, value in values.items():
        Path("/proc/sys/net", key).write_text(str(value))


def _block(family: int, protocol: int, kind: int) -> None:
    # The selector of an IPsec policy has the type of ICMP in place of the source port.
    selector = struct.pack("!36xHH", kind, 0xFFFF) + struct.pack("=HxxB11x", family, protocol)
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
