"""The public API of loadmesh, a testbed for centrality-aware routing.

Describe an experiment with `Scenario`, start it with `run`, and read a finished one with
`open_results`, whose figures `plot` draws. `boot` keeps a network up for a script to drive.
`hunt` searches for the faults that break a daemon, and `explain` tells what happened in a trial.
`read_map` reads network maps, and `assess` finds their weak points. `centrality`
holds the measures of which routers matter, `abc` counts the flows through a router, and
`convergence` models how routers learn their load. Each name is imported when it is first used.

>>> import loadmesh
>>> scenario = loadmesh.Scenario(maps="Abilene", backend="sim", failures="top:2")
>>> loadmesh.run(scenario, "abilene", report=False).arms["name"].tolist()
['uniform', 'pop']
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from loadmesh._installation import explaining_conflicts

if TYPE_CHECKING:
    from agents.policies import share_budget
    from analysis import (
        CampaignResults,
        Results,
        SweepResults,
        abc,
        analyze,
        assess,
        centrality,
        compare,
        convergence,
        explain,
        gate,
        open_results,
    )
    from analysis.report import plot
    from testbed import Scenario, boot, hunt, load_scenario, read_scenario, rerun, run, run_frontier
    from topologies import (
        InputError,
        Link,
        Topology,
        catalogue_names,
        load,
        load_directed,
        load_traffic,
        read_directed_map,
        read_map,
        read_traffic,
    )

__all__ = [
    "CampaignResults",
    "InputError",
    "Link",
    "Results",
    "Scenario",
    "SweepResults",
    "Topology",
    "abc",
    "analyze",
    "assess",
    "boot",
    "catalogue_names",
    "centrality",
    "compare",
    "convergence",
    "explain",
    "gate",
    "hunt",
    "load",
    "load_directed",
    "load_scenario",
    "load_traffic",
    "open_results",
    "plot",
    "read_directed_map",
    "read_map",
    "read_scenario",
    "read_traffic",
    "rerun",
    "run",
    "run_frontier",
    "share_budget",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("loadmesh")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with explaining_conflicts():
        if name in ("abc", "centrality", "convergence", "plot"):
            return import_module(f"analysis.{'report.plot' if name == 'plot' else name}")
        # A policy's file asks for `share_budget` in every router, so the lightest package is first.
        for package in map(import_module, ("agents.policies", "topologies", "testbed", "analysis")):
            if name in package.__all__:
                globals()[name] = getattr(package, name)
                break
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
