"""Runs experiments. The data passes through the folders in this order:

scenario/ -> experiment/ on emulation/ or simulation/ -> execution/ -> hunting/ -> cli/
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from testbed.execution.frontier import run_frontier
    from testbed.execution.live import boot
    from testbed.execution.rerun import rerun
    from testbed.execution.runner import run
    from testbed.hunting.hunter import hunt
    from testbed.scenario import Scenario, load_scenario, read_scenario

__all__ = [
    "Scenario",
    "boot",
    "hunt",
    "load_scenario",
    "read_scenario",
    "rerun",
    "run",
    "run_frontier",
]
__path__ += [str(Path(__file__).parent / "_former_paths")]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `loadmesh --help` and the daemons' parent stay small."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    homes = {
        "boot": "execution.live",
        "hunt": "hunting.hunter",
        "rerun": "execution.rerun",
        "run": "execution.runner",
        "run_frontier": "execution.frontier",
    }
    return getattr(import_module(f"testbed.{homes.get(name, 'scenario')}"), name)
