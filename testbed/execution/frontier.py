"""Runs one scenario at several hello intervals, for the frontier of loss against cost."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

from analysis.loss.at_rest import MAX_FAILURES_PER_HOUR
from analysis.record.manifest import MANIFEST
from analysis.record.run_record import RunRecord
from analysis.report.frontier_report import write_frontier_report
from analysis.report.writer import write_reports
from analysis.results import frontier
from analysis.results.frontier import Frontier
from analysis.results.run import Results
from patches.stock import STOCK_DAEMONS, find_program
from testbed.execution import output_folder
from testbed.execution.executor import Executor, Progress
from testbed.execution.planned_run import plan_run
from testbed.execution.sweep import PlannedSweep
from testbed.scenario import maps
from testbed.scenario.habits import needs_whole_seconds
from testbed.scenario.maps import MapShelf
from testbed.scenario.reader import changed, variants
from testbed.scenario.settings import Scenario
from testbed.scenario.standalone import WithMaps
from testbed.scenario.versions import say_what_differs
from topologies import InputError

_KEY = "timers.hello"
_HELLOS = 0.3, 1.0, 3.0
_MOST_HELLOS = 50
_TIMEOUT_HELLOS = 20  # or a slow daemon would be cut off, and look better than it is
_FAILURES_PER_HOUR = 6.0
_RIVALS = "babeld-tuned", "bird-tuned", "ospf", "ospf-bfd"
_OUR_POLICIES = "uniform", "pop", "best"


def run_frontier(
    scenario: Scenario,
    out: str | Path,
    *,
    hellos: Sequence[float] = _HELLOS,
    failures_per_hour: float | None = None,
    progress: Progress | None = None,
    at_once: int | None = None,
) -> Frontier:
    """Run each arm at several hello intervals, and report its loss against its control traffic.

    Args:
        scenario: What to run, on one map. Unless it says otherwise, the failures are "top:5", and
            the arms are three of our policies and the tuned rivals that are installed.
        out: A new folder. If it holds this frontier unfinished, only what is missing is run.
        hellos: The base intervals between hellos, in seconds. If the scenario varies
            `timers.hello`, its values are the default.
        failures_per_hour: How often something fails; by default as the scenario says, or else 6.
        progress: Called with the trials done, the trials in all, and a description.
        at_once: How many networks run side by side; by default as many as the host has room for.

    Returns:
        Its `points` have each arm at each interval, and `serial()` is its `summary.json`.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:5", backend="sim", policies="pop", failures="0")
    >>> points = loadmesh.run_frontier(scenario, "out", hellos=[0.5, 2]).points
    >>> points[0].undelivered_per_day.value < points[1].undelivered_per_day.value
    True
    """
    out = Path(out)
    rates = (failures_per_hour, scenario.failures_per_hour, _FAILURES_PER_HOUR)
    rate = next(each for each in rates if each is not None)
    if not (math.isfinite(rate) and rate >= 0):
        raise InputError(f"failures an hour must be 0 or more, not {rate:g}")
    if any(arm.hello for arm in scenario.arms):
        raise InputError("a frontier sets the hello intervals itself, so no arm may have its own")
    if scenario.vary.keys() - {_KEY} or scenario.measure != "all":
        raise InputError(f"a frontier varies {_KEY} alone, and measures all that a repair sends")
    if hellos is _HELLOS and scenario.vary:
        hellos = [each.timers.hello for each in variants(scenario)]
    if len(hellos) > _MOST_HELLOS:
        raise InputError(f"that is more than the limit of {_MOST_HELLOS} hello intervals")
    versions = scenario.versions
    intervals = list(dict.fromkeys(map(float, hellos)))
    scenario = changed(_with_defaults(scenario), vary={_KEY: intervals})
    say_what_differs(versions, [scenario])
    with Executor([scenario], at_once=at_once, progress=progress) as executor:
        sweep = _plan(scenario, out, rate)
        if not executor.finish(sweep):
            output_folder.refuse_finished(out)
        write_reports([Results(run.folder) for run in sweep.runs])
        return write_frontier_report(out)


def _plan(scenario: Scenario, out: Path, rate: float) -> PlannedSweep:
    source, *more = maps.expand(scenario.maps)
    if more or scenario.series or maps.is_pattern(scenario.maps[0]):
        raise InputError("a frontier is for one map, by its name or in a file")
    shelf = MapShelf()
    runs = []
    for each in filter(None, map(_fitted, variants(scenario))):
        folder = out / "runs" / f"hello-{each.timers.hello:g}"
        runs.append(plan_run(_at_rate(each, rate, folder), folder, shelf))
    if not runs:
        raise InputError("OSPF's hello intervals are whole seconds; give --hello at least one")
    (plan,) = runs[0].plans
    if not plan.failures:
        raise InputError("a frontier needs at least one failure")
    index = {
        "format": frontier.FORMAT,
        "map": plan.topology.name,
        "scenario": scenario.model_dump(mode="json") | {"maps": [plan.topology.name]},
        "failures_per_hour": rate,
    }
    stated = changed(scenario, failures_per_hour=min(rate, MAX_FAILURES_PER_HOUR))
    described = [WithMaps(each, [shelf.draft(scenario, source)]) for each in variants(stated)]
    return PlannedSweep(out, runs, frontier.INDEX, index, [_KEY], described, "frontier")


def _with_defaults(scenario: Scenario) -> Scenario:
    chosen = scenario.model_fields_set
    if not chosen & {"failures", "timelines"}:
        scenario = changed(scenario, failures="top:5")
    if not chosen & {"arms", "policies"}:
        daemons = scenario.daemons if "daemons" in chosen else _default_daemons(scenario.backend)
        arms = [
            {"daemon": name, "policy": policy}
            for name in daemons
            for policy in (_OUR_POLICIES if name == "loadmesh" else ["uniform"])
        ]
        scenario = changed(scenario, arms=arms)
    return scenario


def _default_daemons(backend: str) -> list[str]:
    rivals = _RIVALS if backend == "mininet" else ()
    installed = [name for name in rivals if find_program(STOCK_DAEMONS[name].program)]
    if absent := [name for name in rivals if name not in installed]:
        message = "not installed, so left out: %s; see `loadmesh doctor`"
        logging.getLogger("loadmesh").warning(message, ", ".join(absent))
    return ["loadmesh", *installed]


def _fitted(scenario: Scenario) -> Scenario | None:
    """Keep the arms that can have its hello interval, if any can, and give them time enough."""
    hello = scenario.timers.hello
    arms = [
        arm.to_dict()
        for arm in scenario.all_arms
        if hello.is_integer() or not needs_whole_seconds(scenario, scenario.programs(arm.daemon)[0])
    ]
    if not arms:
        return None
    scenario = changed(scenario, arms=arms, baseline=None)
    least = _TIMEOUT_HELLOS * hello
    return changed(scenario, timeout=least) if scenario.timeout < least else scenario


def _at_rate(scenario: Scenario, failures_per_hour: float, folder: Path) -> Scenario:
    """Tell a run that its day's loss is wanted, so that it rests for long enough."""
    rate: float | None = min(failures_per_hour, MAX_FAILURES_PER_HOUR)
    if (folder / MANIFEST).is_file():
        rate = RunRecord(folder).scenario.failures_per_hour
    return changed(scenario, failures_per_hour=rate)
