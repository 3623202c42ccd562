"""Says which release of each daemon a hunt ran, as a bug report must."""

import contextlib
import subprocess
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from patches.stock import STOCK_DAEMONS, find_program
from testbed.scenario.builds import build_digests, programs_of
from testbed.scenario.settings import Scenario

_PATIENCE = 5.0


def versions_of(scenario: Scenario, daemon: str) -> Iterator[str]:
    digests = build_digests(scenario)
    for name in dict.fromkeys(scenario.every_program(daemon)):
        like = scenario.like(name)
        build = scenario.build(name)
        if like in STOCK_DAEMONS:
            said = _ask(programs_of(like, build)[-1], STOCK_DAEMONS[like].version_option)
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
