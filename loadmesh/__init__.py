"""The public API of loadmesh, a testbed for centrality-aware routing.

Describe an experiment with `Scenario`, start it with `run`, and read a finished one with
`open_results`. `read_map` reads network maps, and `assess` finds their weak points. `centrality`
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
    from analysis import (
        CampaignResults,
        Results,
        abc,
        analyze,
        assess,
        centrality,
        compare,
        convergence,
        open_results,
    )
    from testbed import Scenario, load_scenario, read_scenario, run, run_frontier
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
    "Topology",
    "abc",
    "analyze",
    "assess",
    "catalogue_names",
    "centrality",
    "compare",
    "convergence",
    "load",
    "load_directed",
    "load_scenario",
    "load_traffic",
    "open_results",
    "read_directed_map",
    "read_map",
    "read_scenario",
    "read_traffic",
    "run",
    "run_frontier",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("loadmesh")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with explaining_conflicts():
        if name in ("abc", "centrality", "convergence"):
            return import_module(f"analysis.{name}")
        for package in map(import_module, ("topologies", "testbed", "analysis")):
            if name in package.__all__:
                globals()[name] = getattr(package, name)
                break
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
