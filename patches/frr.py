"""FRR's OSPFv3, alone or with Bidirectional Forwarding Detection (BFD), tuned for quick repair."""

import ipaddress
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from patches.adapter import BFD_MULTIPLIER, Helper, StockDaemon, StockInterface, StockRouter

PROGRAMS = "/usr/lib/frr/"
_MISSES = 3  # hellos in a row, after which a neighbour is dead
_HELLO_BESIDE_BFD = 4
_DEAD_BESIDE_BFD = 16
_RETRANSMIT = 5  # seconds; its default
_SHORTEST_BFD_MS = 10
_LONGEST_BFD_MS = 60_000
# OSPF originates each advertisement at most once in 5 s, so a failure that follows a router's
# return any sooner than this is repaired late.
_SETTLE = 10.0


def bfd_profiles(intervals: Mapping[str, float], multiplier: int = BFD_MULTIPLIER) -> str:
    """Write a profile for each name. The sender's interval rules, as any is accepted."""
    lines = ["bfd"]
    for name, seconds in intervals.items():
        milliseconds = min(max(round(seconds * 1000), _SHORTEST_BFD_MS), _LONGEST_BFD_MS)
        lines += [
            f" profile {name}",
            f"  detect-multiplier {multiplier}",
            f"  transmit-interval {milliseconds}",
            f"  receive-interval {_SHORTEST_BFD_MS}",
            " exit",
        ]
    return "\n".join([*lines, "exit", ""])


def is_named_by(word: str) -> bool:
    """Whether a word of a command shows that it runs FRR, wherever that is installed."""
    return PROGRAMS in word or word.startswith("--vty_socket")


def prepare_sandbox(scratch: Path) -> None:
    """Let FRR run as root and leave nothing behind. Call it only in a private mount namespace."""
    # FRR insists on its user being in this group, and a user namespace has no group but root's.
    groups = Path("/etc/group").read_text().splitlines()
    groups = [line for line in groups if not line.startswith("frrvty:")]
    (scratch / "group").write_text("\n".join([*groups, "frrvty:x:0:root", ""]))
    subprocess.run(["mount", "--bind", scratch / "group", "/etc/group"], check=True)
    # No option moves the buffers of its logs, or the state that it keeps since release 10.
    own = [Path(each).resolve() for each in (sys.prefix, __file__)]
    for folder in filter(Path.is_dir, (Path("/var/tmp"), Path("/var/lib/frr"))):
        if not any(each.is_relative_to(folder) for each in own):
            subprocess.run(["mount", "-t", "tmpfs", "tmpfs", folder], check=True)


def _arguments(path: Path) -> list[str]:
    """Keep the sockets of a router's processes beside their files, and open no TCP port."""
    files = ["-f", path, "-i", path.with_suffix(".pid"), "-z", path.with_name("zserv")]
    rest = ["--vty_socket", path.parent, "-P", 0, "-u", "root", "-g", "root", "--log", "stdout"]
    return [str(word) for word in (*files, *rest, "--limit-fds", 1024)]


def _ospf(router: StockRouter, detection: Mapping[StockInterface, list[str]]) -> str:
    lines = ["interface lo", " ipv6 ospf6 area 0", " ipv6 ospf6 passive", "exit"]
    for interface, timers in detection.items():
        settings = ["area 0", "network point-to-point", f"cost {interface.cost}", *timers]
        settings.append(f"retransmit-interval {round(_RETRANSMIT * router.slowdown)}")
        lines += [f"interface {interface.name}", *(f" ipv6 ospf6 {s}" for s in settings), "exit"]
    lines += [
        "router ospf6",
        f" ospf6 router-id {ipaddress.IPv4Address(router.router_id[4:])}",
        " timers lsa min-arrival 0",
        f" timers throttle spf 0 {round(20 * router.slowdown)} {round(200 * router.slowdown)}",
        *([] if router.multipath else [" maximum-paths 1"]),
        *([" default-information originate always metric-type 1"] if router.gateway else []),
        *([" redistribute kernel metric-type 1"] if router.prefixes else []),
        "exit",
    ]
    return "\n".join(lines) + "\n"


def _timers(hello: int, dead: int) -> list[str]:
    return [f"hello-interval {hello}", f"dead-interval {dead}"]


def _ospf_alone(router: StockRouter) -> str:
    hellos = {each: round(each.hello) for each in router.interfaces}
    return _ospf(router, {each: _timers(hello, _MISSES * hello) for each, hello in hellos.items()})


def _ospf_with_bfd(router: StockRouter) -> str:
    slow = _timers(
        *(round(each * router.slowdown) for each in (_HELLO_BESIDE_BFD, _DEAD_BESIDE_BFD))
    )
    return _ospf(router, {i: [*slow, "bfd", f"bfd profile {i.name}"] for i in router.interfaces})


# The kernel does not announce the routes that change with a shared next-hop object.
_ZEBRA = Helper(PROGRAMS + "zebra", lambda _: "no zebra nexthop kernel enable\n", _arguments)
_BFD = Helper(
    PROGRAMS + "bfdd",
    lambda router: bfd_profiles(
        {i.name: i.hello for i in router.interfaces}, router.bfd_multiplier
    ),
    # Since 10.2 it refuses --bfdctl. An older one does without the socket that it cannot make.
    _arguments,
)
OSPF = StockDaemon(
    "frr",
    _ospf_alone,
    None,
    _arguments,
    program=PROGRAMS + "ospf6d",
    helpers=(_ZEBRA,),
    hellos="ospf",
    settle=_SETTLE,
)
OSPF_WITH_BFD = OSPF._replace(configuration=_ospf_with_bfd, helpers=(_ZEBRA, _BFD), hellos="bfd")
