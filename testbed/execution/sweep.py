"""Runs one scenario at several hello intervals, for the frontier of loss against cost."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from analysis.record import storage
from analysis.report.frontier_report import write_frontier_report
from analysis.results import frontier
from testbed.emulation.host.checks import require_host_for
from testbed.execution import output_folder, runner
from testbed.scenario import maps
from testbed.scenario.habits import is_plain_ospf
from testbed.scenario.maps import read_map_of
from testbed.scenario.plan import make_plan
from testbed.scenario.reader import validate
from testbed.scenario.settings import Scenario
from topologies import InputError

_MOST_HELLOS = 50
_TIMEOUT_HELLOS = 20  # or a slow daemon would be cut off, and look better than it is


def sweep(
    scenario: Scenario,
    hellos: list[float],
    failures_per_hour: float,
    out: Path,
    progress: Callable[[int, int, str], None],
    at_once: int | None = None,
) -> dict[str, Any]:
    """Run what is missing in `out`, write the frontier's report, and return its summary."""
    if not (math.isfinite(failures_per_hour) and failures_per_hour >= 0):
        raise InputError(f"failures an hour must be 0 or more, not {failures_per_hour:g}")
    runs = _scenarios(scenario, hellos)
    source, *more = maps.expand(scenario.maps)
    if more or source == "-" or maps.is_pattern(scenario.maps[0]):
        raise InputError("a frontier is for one map, by its name or in a file")
    plan = make_plan(scenario, read_map_of(scenario, source))
    if not plan.failures:
        raise InputError("a frontier needs at least one failure")
    runner.check_at_once(at_once)
    if scenario.backend == "mininet":
        require_host_for([plan])
    index = {
        "format": frontier.FORMAT,
        "map": plan.topology.name,
        "scenario": scenario.model_dump(mode="json") | {"maps": [plan.topology.name]},
        "failures_per_hour": failures_per_hour,
        "runs": list(runs),
    }
    with output_folder.claimed(out, frontier.INDEX):
        if (out / frontier.INDEX).exists():
            output_folder.require_same_settings(out, frontier.read_index(out), index)
            if (out / "summary.json").exists() and frontier.frontier_summary(out)["complete"]:
                raise output_folder.finished_error(out)
        storage.write_json(out / frontier.INDEX, index)
        for number, (name, each) in enumerate(runs.items(), 1):
            stage = f"hello {each.timers.hello:g} s, {number} of {len(runs)}"
            show = functools.partial(_show_stage, progress, stage)
            runner.run(each, out / "runs" / name, resume=True, progress=show, at_once=at_once)
        return write_frontier_report(out)


def _show_stage(
    progress: Callable[[int, int, str], None], stage: str, done: int, total: int, doing: str
) -> None:
    progress(done, total, f"{stage}: {doing}")


def _scenarios(scenario: Scenario, hellos: list[float]) -> dict[str, Scenario]:
    """Make a scenario for each interval, by the name of its folder."""
    if len(hellos) > _MOST_HELLOS:
        raise InputError(f"that is more than the limit of {_MOST_HELLOS} hello intervals")
    settings, runs = scenario.model_dump(), {}
    for hello in hellos:
        arms = [
            arm._asdict()
            for arm in scenario.all_arms
            if hello.is_integer() or not is_plain_ospf(scenario, scenario.programs(arm.daemon)[0])
        ]
        changes = {"arms": arms, "timers": settings["timers"] | {"hello": hello}}
        each = validate(settings | changes)
        if arms:
            timeout = max(scenario.timeout, _TIMEOUT_HELLOS * hello)
            runs[f"hello-{hello:g}"] = each.model_copy(update={"timeout": timeout})
    if not runs:
        raise InputError("OSPF's hello intervals are whole seconds; give --hello at least one")
    return runs
