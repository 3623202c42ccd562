"""Another build of a built-in daemon, as `like` and `program` name one."""

import hashlib
from pathlib import Path

from patches.stock import STOCK_DAEMONS, find_program
from testbed.scenario.settings import Scenario


def build_digests(scenario: Scenario) -> dict[str, str]:
    """Return the SHA-256 of each build that an arm runs, so that two are never mixed in a run."""
    programs = {name: scenario.build(name) for name in sorted(scenario.all_programs)}
    found = {name: path for name, each in programs.items() if each and (path := find_program(each))}
    return {n: hashlib.sha256(Path(path).read_bytes()).hexdigest() for n, path in found.items()}


def programs_of(like: str, build: str | None, family: str) -> list[str]:
    """List the programs that a router runs under a built-in adapter, the helpers first."""
    if like not in STOCK_DAEMONS:
        return [build] if build else []
    daemon = STOCK_DAEMONS[like]
    helpers = [each.program for each in daemon.helpers]
    if not build:
        return [*helpers, (family == "ipv4" and daemon.program_for_ipv4) or daemon.program or like]
    return [*(_helper_of_build(build, each) for each in helpers), build]


def _helper_of_build(program: str, usual: str) -> str:
    """Find a helper of the same build: beside the program, or where a source tree has it."""
    folder = Path(find_program(program) or program).parent
    name = Path(usual).name
    in_tree = folder.parent / name / name
    return str(in_tree if in_tree.is_file() and not (folder / name).is_file() else folder / name)
