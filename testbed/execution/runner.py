"""Runs a scenario from start to finished results."""

from collections.abc import Callable
from pathlib import Path

import analysis
from analysis.results.opening import AnyResults
from testbed.execution import output_folder
from testbed.execution.executor import Executor
from testbed.execution.planned_run import plan_run
from testbed.execution.sweep import plan_sweep
from testbed.scenario.maps import MapShelf
from testbed.scenario.reader import variants
from testbed.scenario.settings import Scenario
from testbed.scenario.versions import say_what_differs


def run(
    scenario: Scenario,
    out: str | Path,
    *,
    report: bool = True,
    resume: bool = False,
    scheduler: str | None = None,
    progress: Callable[[int, int, str], None] | None = None,
    at_once: int | None = None,
) -> AnyResults:
    """Run an experiment, and write its record and its report.

    Args:
        scenario: What to run.
        out: A new folder. If it holds an unfinished run of the same scenario, only what is
            missing is run.
        report: If false, only the record is written, and no report, tables or plots.
        resume: Accept a folder that holds this run already finished, and return its results.
        scheduler: The address of a Dask scheduler, to run on a cluster.
        progress: Called with the trials done, the trials in all, and a description.
        at_once: How many networks run side by side; by default as many as the host has room for.

    Returns:
        `Results` for one map, `CampaignResults` for several or for a glob, and `SweepResults` if
        the scenario varies a key.

    Raises:
        InputError: A map or the folder cannot be used, or this host cannot emulate.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:6", backend="sim", policies=["uniform", "best"])
    >>> uniform, best = loadmesh.run(scenario, "ring", report=False).result.arms
    >>> best.undelivered.path_seconds < uniform.undelivered.path_seconds
    True
    """
    out = Path(out)
    scenarios = variants(scenario)
    say_what_differs(scenario.versions, scenarios)
    with Executor(scenarios, scheduler, at_once, progress) as executor:
        plan = plan_sweep if scenario.vary else plan_run
        has_run = executor.finish(plan(scenario, out, MapShelf()), is_reported=report)
        if not (has_run or resume):
            output_folder.refuse_finished(out)
        return analysis.analyze(out) if report else analysis.open_results(out)
