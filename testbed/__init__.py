"""Scenarios, the controller, the Mininet and simulation back ends, campaigns, the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from testbed.runner import run
    from testbed.scenario import Scenario
    from testbed.scenario_file import load_scenario

__all__ = ["Scenario", "load_scenario", "run"]

# Imported on first use, so that `loadmesh --help` and the daemons' parent stay small.
_HOMES = {"Scenario": "scenario", "load_scenario": "scenario_file", "run": "runner"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
