"""FRR's OSPF, alone or with Bidirectional Forwarding Detection (BFD), tuned for quick repair."""

import ipaddress
import re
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
_LOG = "--log", "stdout"
_COMPLAINT = re.compile(r"on config line \d+")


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


def with_log(command: list[str]) -> list[str]:
    """Make one of FRR's programs keep a log. Without one it refuses a line in silence."""
    is_silent = any(map(is_named_by, command)) and not any("--log" in word for word in command)
    return [*command, *_LOG] if is_silent else command


def complaints_in(log: str) -> list[str]:
    """Find the lines of a configuration that FRR has refused. It runs on without them."""
    return [line for line in log.splitlines() if _COMPLAINT.search(line)]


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
    rest = ["--vty_socket", path.parent, "-P", 0, "-u", "root", "-g", "root", *_LOG]
    return [str(word) for word in (*files, *rest, "--limit-fds", 1024)]


def _ospf(router: StockRouter, detection: Mapping[StockInterface, list[str]]) -> str:
    is_version_2 = router.family == "ipv4"
    process = "ospf" if is_version_2 else "ospf6"
    command = "ip ospf" if is_version_2 else "ipv6 ospf6"
    lines = ["interface lo", f" {command} area 0", f" {command} passive", "exit"]
    for interface, timers in detection.items():
        settings = ["area 0", "network point-to-point", f"cost {interface.cost}", *timers]
        settings.append(f"retransmit-interval {round(_RETRANSMIT * router.slowdown)}")
        lines += [f"interface {interface.name}", *(f" {command} {s}" for s in settings), "exit"]
    lines += [
        f"router {process}",
        f" {process} router-id {ipaddress.IPv4Address(router.router_id[4:])}",
        " timers lsa min-arrival 0",
        *([" timers throttle lsa all 0"] if is_version_2 else []),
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


def _zebra(router: StockRouter) -> str:
    # The kernel does not announce the routes that change with a shared next-hop object.
    lines = ["no zebra nexthop kernel enable"]
    if router.family == "ipv4":
        # OSPFv2 also announces the network of each link. Installing those slows a dense map.
        lines += [
            "route-map no-links deny 1",
            f" match ip address prefix-len {router.link_length}",
            "route-map no-links permit 2",
            "ip protocol ospf route-map no-links",
        ]
    return "\n".join(lines) + "\n"


_ZEBRA = Helper(PROGRAMS + "zebra", _zebra, _arguments)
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
    program_for_ipv4=PROGRAMS + "ospfd",
    helpers=(_ZEBRA,),
    hellos="ospf",
    settle=_SETTLE,
)
OSPF_WITH_BFD = OSPF._replace(configuration=_ospf_with_bfd, helpers=(_ZEBRA, _BFD), hellos="bfd")
