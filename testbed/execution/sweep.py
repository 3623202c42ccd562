"""Runs one scenario at several hello intervals, for the frontier of loss against cost."""

import functools
import logging
import math
from collections.abc import Callable, Sequence
from pathlib import Path

from analysis.loss.at_rest import MAX_FAILURES_PER_HOUR
from analysis.progress import Pace, stage
from analysis.record import storage
from analysis.record.manifest import MANIFEST
from analysis.record.run_record import RunRecord
from analysis.report.frontier_report import write_frontier_report
from analysis.results import frontier
from analysis.results.frontier import Frontier
from patches.stock import STOCK_DAEMONS, find_program
from testbed.emulation.host.checks import require_host_for
from testbed.execution import output_folder, runner
from testbed.scenario import maps
from testbed.scenario.habits import is_plain_ospf
from testbed.scenario.maps import read_map_of
from testbed.scenario.plan import Plan, make_plan
from testbed.scenario.reader import changed
from testbed.scenario.settings import Scenario
from topologies import InputError

_MOST_HELLOS = 50
_TIMEOUT_HELLOS = 20  # or a slow daemon would be cut off, and look better than it is
_FAILURES_PER_HOUR = 6.0
_RIVALS = "babeld-tuned", "bird-tuned", "ospf", "ospf-bfd"
_OUR_POLICIES = "uniform", "pop", "best"

Progress = Callable[[int, int, str], None]


def run_frontier(
    scenario: Scenario,
    out: str | Path,
    *,
    hellos: Sequence[float] = (0.3, 1.0, 3.0),
    failures_per_hour: float | None = None,
    progress: Progress | None = None,
    at_once: int | None = None,
) -> Frontier:
    """Run each arm at several hello intervals, and report its loss against its control traffic.

    Args:
        scenario: What to run, on one map. Unless it says otherwise, the failures are "top:5", and
            the arms are three of our policies and the tuned rivals that are installed.
        out: A new folder. If it holds this frontier unfinished, only what is missing is run.
        hellos: The base intervals between hellos, in seconds.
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
    scenario = _with_defaults(scenario)
    runs = _scenarios(scenario, hellos)
    name = _checked_plan(scenario, at_once).topology.name
    settings = output_folder.as_begun(scenario, out).model_dump(mode="json")
    index = {
        "format": frontier.FORMAT,
        "map": name,
        "scenario": settings | {"maps": [name]},
        "failures_per_hour": rate,
        "runs": list(runs),
    }
    with output_folder.claimed(out, frontier.INDEX), stage("sweeping") as sweep:
        sweep.pace = Pace()
        if (out / frontier.INDEX).exists():
            output_folder.require_same_settings(out, frontier.read_index(out), index)
            if (out / "summary.json").exists() and frontier.read_frontier(out).complete:
                raise output_folder.finished_error(out)
        storage.write_checked_json(out / frontier.INDEX, index)
        for number, (folder, each) in enumerate(runs.items(), 1):
            show = functools.partial(_show, progress, sweep.pace, each, number, len(runs))
            path = out / "runs" / folder
            runner.run(
                _at_rate(each, rate, path), path, resume=True, progress=show, at_once=at_once
            )
        return write_frontier_report(out)


def _show(
    progress: Progress | None,
    pace: Pace,
    scenario: Scenario,
    number: int,
    runs: int,
    done: int,
    total: int,
    doing: str,
) -> None:
    pace.reach((number - 1 + done / (total or 1)) / runs)
    if progress:
        progress(done, total, f"hello {scenario.timers.hello:g} s, {number} of {runs}: {doing}")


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


def _checked_plan(scenario: Scenario, at_once: int | None) -> Plan:
    source, *more = maps.expand(scenario.maps)
    if more or source == "-" or maps.is_pattern(scenario.maps[0]):
        raise InputError("a frontier is for one map, by its name or in a file")
    plan = make_plan(scenario, read_map_of(scenario, source))
    if not plan.failures:
        raise InputError("a frontier needs at least one failure")
    runner.check_at_once(at_once)
    if scenario.backend == "mininet":
        require_host_for([plan])
    return plan


def _scenarios(scenario: Scenario, hellos: Sequence[float]) -> dict[str, Scenario]:
    """Make a scenario for each interval, by the name of its folder."""
    if len(hellos) > _MOST_HELLOS:
        raise InputError(f"that is more than the limit of {_MOST_HELLOS} hello intervals")
    runs = {}
    for hello in map(float, hellos):
        arms = [
            arm.to_dict()
            for arm in scenario.all_arms
            if hello.is_integer() or not is_plain_ospf(scenario, scenario.programs(arm.daemon)[0])
        ]
        each = changed(scenario, arms=arms, timers=dict(scenario.timers) | {"hello": hello})
        if each.timeout < _TIMEOUT_HELLOS * hello:
            each = changed(each, timeout=_TIMEOUT_HELLOS * hello)
        if arms:
            runs[f"hello-{hello:g}"] = each
    if not runs:
        raise InputError("OSPF's hello intervals are whole seconds; give --hello at least one")
    return runs


def _at_rate(scenario: Scenario, failures_per_hour: float, folder: Path) -> Scenario:
    """Tell a run that its day's loss is wanted, so that it rests for long enough."""
    rate: float | None = min(failures_per_hour, MAX_FAILURES_PER_HOUR)
    if (folder / MANIFEST).is_file():
        rate = RunRecord(folder).scenario.failures_per_hour
    return changed(scenario, failures_per_hour=rate)
