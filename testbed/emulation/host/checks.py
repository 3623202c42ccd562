"""Finds out what this host can emulate, by trying it in namespaces that are then thrown away."""

import itertools
import json
import os
import subprocess
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from patches.clock.build import built_library
from patches.stock import STOCK_DAEMONS, find_program
from testbed.emulation.host.sandbox import python_module, sandboxed
from topologies import InputError
from topologies.link_marks import WIRE

if TYPE_CHECKING:
    from testbed.scenario.plan import Plan

_USER_NAMESPACES = (
    "run under sudo, or allow user namespaces: sysctl user.max_user_namespaces=10000, and on "
    "Ubuntu 24.04 sysctl kernel.apparmor_restrict_unprivileged_userns=0"
)
_BAD_LINKS = "radios and bad links"
_QUEUES = "a rate, or outages that hold"
_DELAY = "link delay"
_DELAY_WITHOUT_NETEM = "link delay without netem"
_VIRTUAL = "--clock virtual"
# What is tried in the sandbox: its purpose, and the mend.
_KERNEL_FEATURES = {
    "veth": ("emulation", "modprobe veth"),
    "bridge": ("emulation", "modprobe bridge"),
    "ipv6": ("emulation", "boot without ipv6.disable=1; in a container, make /proc/sys writable"),
    "qdisc": ("emulation", "use a kernel with CONFIG_NET_SCHED"),
    "mininet": ("emulation", "pip install mininet==2.3.0.dev6 setuptools"),
    "xfrm": (_VIRTUAL, "modprobe xfrm_user; or use --clock real"),
    "nft": (_BAD_LINKS, "apt-get install nftables; modprobe nft_fwd_netdev nft_dup_netdev"),
    "tbf": (_QUEUES, "modprobe sch_tbf"),
    "netem": (_DELAY, "modprobe sch_netem; without it, wirefilter is used"),
    "wirefilter": (
        _DELAY_WITHOUT_NETEM,
        "apt-get install vde-wirefilter, and allow access to /dev/net/tun; or use --backend sim",
    ),
}


class Check(NamedTuple):
    name: str
    needed_for: str
    ok: bool
    mend: str


def check_host() -> list[Check]:
    programs = {"unshare": "util-linux", "nsenter": "util-linux", "mount": "mount", "bash": "bash"}
    checks = [_program(name, "emulation", package) for name, package in programs.items()]
    features: dict[str, bool] = {}
    reason = ""
    if checks[0].ok:
        command = sandboxed(python_module("testbed.emulation.host.self_test"))
        done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
        features = {} if done.returncode else json.loads(done.stdout)
        reason = "".join(f" ({line})" for line in done.stderr.strip().splitlines()[-1:])
    checks.append(Check("namespaces", "emulation", bool(features), _USER_NAMESPACES + reason))
    if features:
        checks += [Check(n, use, features[n], mend) for n, (use, mend) in _KERNEL_FEATURES.items()]
    checks.append(_clock_library())
    for name, daemon in STOCK_DAEMONS.items():
        found = find_program(daemon.program or name) is not None
        checks.append(Check(name, f"--daemon {name}", found, f"apt-get install {daemon.package}"))
    return checks


def _clock_library() -> Check:
    fault = ""
    try:
        built_library()
    except OSError as error:
        fault = f"{error}. "
    mend = f"{fault}Install gcc and libc6-dev, and then loadmesh again; or use --clock real"
    return Check("clock library", _VIRTUAL, not fault, mend)


def _program(name: str, needed_for: str, package: str) -> Check:
    return Check(name, needed_for, find_program(name) is not None, f"apt-get install {package}")


def require_host_for(plans: Sequence["Plan"]) -> None:
    """Refuse, before anything is written, an emulation that this host cannot run."""
    checks = check_host()
    for _, alike in itertools.groupby(plans, lambda plan: plan.scenario):
        _require(checks, list(alike))


def _require(checks: list[Check], plans: list["Plan"]) -> None:
    """Take the plans of one scenario."""
    from testbed.scenario.builds import programs_of

    scenario = plans[0].scenario
    programs = scenario.all_programs
    uses = {
        "emulation",
        *(f"--daemon {scenario.like(p)}" for p in programs if not scenario.build(p)),
    }
    states = {state for plan in plans for state in plan.links.all_conditions}
    shared = any(medium != WIRE for plan in plans for medium in plan.links.map.media)
    has_netem = any(check.ok and check.needed_for == _DELAY for check in checks)
    needs = {
        _BAD_LINKS: shared or not all(state.is_perfect for state in states),
        _QUEUES: any(state.is_queued for state in states),
        _DELAY_WITHOUT_NETEM: any(state.longest_delay for state in states) and not has_netem,
    }
    # On the virtual clock the testbed carries the frames of bad links itself.
    uses |= {use for use in needs if needs[use]} if scenario.in_real_time else {_VIRTUAL}
    for check in checks:
        if not check.ok and check.needed_for in uses:
            raise InputError(
                f"this host lacks {check.name}, needed for {check.needed_for}: {check.mend}"
            )
    for name in programs & scenario.daemon.keys():
        own = scenario.daemon[name]
        needed = [process.command[0] for process in (own, *own.helpers) if process.command]
        for program in programs_of(own.like, own.program, scenario.family) if own.like else needed:
            if not find_program(program):
                fault = "may not be executed" if os.path.isfile(program) else "does not exist"  # noqa: PTH113
                raise InputError(f"daemon.{name}: there is no program {program!r}; it {fault}")
