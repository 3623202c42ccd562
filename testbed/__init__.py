"""Runs experiments. The data passes through the folders in this order:

scenario/ -> experiment/ on emulation/ or simulation/ -> execution/, all started from cli/
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from testbed.execution.live import boot
    from testbed.execution.rerun import rerun
    from testbed.execution.runner import run
    from testbed.execution.sweep import run_frontier
    from testbed.scenario import Scenario, load_scenario, read_scenario

__all__ = ["Scenario", "boot", "load_scenario", "read_scenario", "rerun", "run", "run_frontier"]
__path__ += [str(Path(__file__).parent / "_former_paths")]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `loadmesh --help` and the daemons' parent stay small."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    homes = {"boot": "live", "rerun": "rerun", "run": "runner", "run_frontier": "sweep"}
    home = f"testbed.execution.{homes[name]}" if name in homes else "testbed.scenario"
    return getattr(import_module(home), name)
