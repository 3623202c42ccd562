"""Runs a scenario from start to finished results."""

import contextlib
import logging
from collections.abc import Callable
from pathlib import Path

import analysis
from analysis.record.run_record import MANIFEST, Part
from analysis.results import campaign
from analysis.results.campaign import CampaignResults
from analysis.results.run import Results
from testbed.emulation.host.checks import require_host_for
from testbed.execution import cluster, output_folder
from testbed.execution.dispatch import Task, run_here
from testbed.scenario import maps
from testbed.scenario.plan import Plan, make_plan
from testbed.scenario.settings import Scenario
from topologies import InputError, read_map

log = logging.getLogger("loadmesh")


def run(
    scenario: Scenario,
    out: str | Path,
    *,
    report: bool = True,
    resume: bool = False,
    scheduler: str | None = None,
    progress: Callable[[int, int, str], None] | None = None,
) -> Results | CampaignResults:
    """Run an experiment, and write its record and its report.

    Args:
        scenario: What to run.
        out: A new folder. If it holds an unfinished run of the same scenario, only what is
            missing is run.
        report: If false, only the record is written, and no report, tables or plots.
        resume: Accept a folder that holds this run already finished, and return its results.
        scheduler: The address of a Dask scheduler, to run on a cluster.
        progress: Called with the trials done, the trials in all, and a description.

    Returns:
        `Results` for one map, and `CampaignResults` for several or for a glob.

    Raises:
        InputError: A map or the folder cannot be used, or this host cannot emulate.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:6", backend="sim", policies=["uniform", "best"])
    >>> uniform, best = loadmesh.run(scenario, "ring", report=False).summary["arms"]
    >>> best["loss"] < uniform["loss"]
    True
    """
    out, sources = Path(out), maps.expand(scenario.maps)
    single = len(sources) == 1 and not maps.is_pattern(scenario.maps[0])
    plans, errors = _make_plans(scenario, sources, tolerant=not single)
    with contextlib.ExitStack() as stack:
        client = stack.enter_context(cluster.connect(scheduler)) if scheduler else None
        if scenario.backend == "mininet" and client is None:
            require_host_for(scenario)
        stack.enter_context(output_folder.claimed(out, MANIFEST if single else campaign.INDEX))
        if not single:
            output_folder.write_index(out, scenario, list(plans), errors)
        tasks = []
        for name, plan in plans.items():
            record = output_folder.open_record(out if single else out / "maps" / name, plan)
            tasks += [
                Task(plan, record, a) for a in range(len(plan.arms)) if not record.is_complete(a)
            ]
        if not tasks and not resume and (out / "summary.json").exists():
            raise InputError(
                f"{out} exists already, is finished and is never overwritten; choose another name"
            )
        total, done = sum(len(task.record.missing(task.arm)) for task in tasks), 0

        def count(plan: Plan, part: Part) -> None:
            nonlocal done
            done += part.trial is not None
            if progress:
                progress(done, total, f"{plan.topology.name}, {plan.arms[part.arm].name}")

        if tasks:
            if progress:
                progress(0, total, "converging")
            if client:
                cluster.run_on_cluster(client, tasks, count)
            else:
                run_here(tasks, count)
        return analysis.analyze(out) if report else analysis.open_results(out)


def _make_plans(
    scenario: Scenario, sources: list[str], *, tolerant: bool
) -> tuple[dict[str, Plan], dict[str, str]]:
    """Return the plans by folder name, and the reason for each map that cannot be run."""
    plans: dict[str, Plan] = {}
    errors: dict[str, str] = {}
    for source in sources:
        try:
            topology = read_map(source, weight=scenario.weight, encoding=scenario.encoding)
            plan = make_plan(scenario, topology)
        except InputError as error:
            if not tolerant:
                raise
            errors[source] = str(error)
            log.warning("skipped: %s", error)
            continue
        plans[maps.folder_name(topology.name, {name.lower() for name in plans})] = plan
        if plan.topology.notes:
            log.info("%s: %s", topology.name, "; ".join(plan.topology.notes))
    if not plans:
        raise InputError(f"no map can be run: {'; '.join(list(errors.values())[:3])}")
    return plans, errors
