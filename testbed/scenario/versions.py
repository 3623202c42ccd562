"""Which releases of the software and the daemons a scenario runs with on this host."""

import contextlib
import functools
import logging
import platform
import subprocess
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from pathlib import Path

from patches.stock import STOCK_DAEMONS, find_program
from testbed.scenario.builds import build_digests, programs_of
from testbed.scenario.origin import origin
from testbed.scenario.settings import Scenario

log = logging.getLogger("loadmesh")
_PATIENCE = 5.0
_PACKAGES = "loadmesh", "mininet", "pyroute2", "networkx", "numpy", "topohub"


def software_for(scenarios: Iterable[Scenario]) -> dict[str, str]:
    """Give the version of all that can change a result. A user's build goes by its digest."""
    found = dict(_own_software())
    for scenario in scenarios:
        if scenario.backend == "mininet":
            found["linux"] = platform.release()
        for name in sorted(scenario.all_programs):
            if (like := scenario.like(name)) in STOCK_DAEMONS and not scenario.build(name):
                found[name] = _version_of_stock(like, scenario.family)
        found |= {name: digest[:16] for name, digest in build_digests(scenario).items()}
    return found


def say_what_differs(stated: dict[str, str], scenarios: Iterable[Scenario]) -> None:
    """Set the versions that a scenario was first run with against those of this host."""
    if not stated:
        return
    here = software_for(scenarios)
    other = [name for name in stated if here.get(name, stated[name]) != stated[name]]
    if other:
        changes = "; ".join(f"{name} was {stated[name]}, and is {here[name]}" for name in other)
        log.warning("the figures may differ from those of the first run, as %s", changes)
    else:
        log.info("all versions are those of the first run")


@functools.cache
def _own_software() -> dict[str, str]:
    packages = {name: version(name) for name in _PACKAGES}
    return {"python": platform.python_version(), "code": origin().code or ""} | packages


@functools.cache
def _version_of_stock(like: str, family: str) -> str:
    return _ask(programs_of(like, None, family)[-1], STOCK_DAEMONS[like].version_option)


def versions_of(scenario: Scenario, daemon: str) -> Iterator[str]:
    """Name the release of each daemon of an arm, as a bug report must."""
    digests = build_digests(scenario)
    for name in dict.fromkeys(scenario.every_program(daemon)):
        like = scenario.like(name)
        build = scenario.build(name)
        if like in STOCK_DAEMONS:
            said = _ask(
                programs_of(like, build, scenario.family)[-1], STOCK_DAEMONS[like].version_option
            )
        elif like:
            said = "a build of loadmeshd" if build else f"loadmeshd {version('loadmesh')}"
        else:
            # Nobody knows what a user's own command would do with an option that it lacks.
            said = Path(scenario.daemon[name].command[0]).name
        yield said + (f" (SHA-256 {digests[name][:16]})" if name in digests else "")


def _ask(program: str, option: str) -> str:
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        command = [find_program(program) or program, option]
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE
        )
        if lines := (done.stdout + done.stderr).decode(errors="replace").strip().splitlines():
            return lines[0][:100]
    return program
