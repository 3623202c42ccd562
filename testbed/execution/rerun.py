"""Runs one trial of a stored run again, from its record alone."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import cast

import analysis
from analysis.network.run_map import RunMap
from analysis.record import storage
from analysis.record.manifest import MANIFEST
from analysis.record.parts import TrialPart
from analysis.record.problems import Problem
from analysis.record.run_record import RunRecord
from analysis.results.run import Results
from testbed.emulation.host.checks import require_host_for
from testbed.execution import output_folder
from testbed.execution.dispatch import Dispatcher, Outcome
from testbed.execution.division import virtual_boots
from testbed.execution.job import Job
from testbed.execution.workers import Workers
from testbed.scenario.plan import MAX_ROUTERS, Plan, place_programs
from testbed.scenario.prefixes import count_prefixes
from testbed.scenario.reader import changed


def rerun(
    folder: str | Path,
    arm: str,
    trial: int,
    out: str | Path,
    *,
    progress: Callable[[int, int, str], None] | None = None,
    clock: str | None = None,
) -> Results:
    """Run one trial again on a network of its own, and keep its routing packets for Wireshark.

    The failure strikes at the same point between two hellos. A simulation repeats exactly, and so
    does an emulation on the virtual clock. One in real time repeats as nearly as real daemons do.
    This runs the policies and programs that the record names, so read one that you did not make.

    Args:
        folder: A folder that `run` wrote for one map.
        arm: The name of the arm.
        trial: The number of the trial.
        out: A new folder. It gets a run of one arm, whose only trial has the number 0.
        progress: Called with the trials done, the trials in all, and a description.
        clock: "real" or "virtual", to emulate on another clock than the stored run did.

    Returns:
        The results of that run.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:5", backend="sim", policies="uniform")
    >>> first = loadmesh.run(scenario, "out", report=False).trials["loss_path_seconds"]
    >>> again = loadmesh.rerun("out", "uniform", 3, "again").trials["loss_path_seconds"]
    >>> bool(again[0] == first[3])
    True
    """
    record = RunRecord(folder)
    out = Path(out)
    plan = _stored_plan(record, clock)
    job = Job(plan, record.find_arm(arm), [record.find_trial(trial)], steady=True)
    storage.refuse_existing(out)
    if job.emulated:
        require_host_for([plan])
    with output_folder.claimed(out, MANIFEST), Workers(emulating=job.emulated) as workers:
        again = output_folder.open_record(out, _alone(job))

        def receive(_: int, outcome: Outcome) -> None:
            if outcome.trial not in (None, trial):
                return
            if isinstance(outcome, Problem):
                again.add_problem(outcome._replace(arm=0, trial=_renumbered(outcome.trial)))
            elif isinstance(outcome, TrialPart):
                again.write(replace(outcome, arm=0, trial=0))
            else:
                again.write(replace(outcome, arm=0))

        if progress:
            progress(0, 1, "starting")
        Dispatcher(workers, None).run(_boots(job), receive)
        return cast("Results", analysis.analyze(out))


def _stored_plan(record: RunRecord, clock: str | None) -> Plan:
    scenario = output_folder.stored_scenario(record.manifest).model_copy(update={"capture": True})
    if clock:
        slowdown = scenario.slowdown if clock.lower() == scenario.clock else None
        scenario = changed(scenario, clock=clock, slowdown=slowdown)
    programs = place_programs(scenario, record.topology)
    stored = record.topology, record.failures, record.trials, record.weights
    # Releases up to c61eec9 announced further prefixes too, but did not record them.
    prefixes = count_prefixes(scenario, record.topology, MAX_ROUTERS[scenario.backend])
    run_map = RunMap(record.topology, record.links.map.media, prefixes, scenario.address_family)
    links = replace(record.links, map=run_map)
    return Plan(scenario, *stored, programs, links, record.demand)


def _boots(job: Job) -> list[Job]:
    """Boot as the stored run did. It measured only its first boot at rest."""
    (wanted,) = job.trials
    if job.emulated and not job.in_real_time:
        boots = virtual_boots(job.plan, job.arm, job.plan.trials)
        own = next(each for each in boots if wanted in each.trials)
        own = replace(own, trials=own.trials[: own.trials.index(wanted) + 1])
    else:
        own = replace(job, steady=not job.repeat)
    return [own] if own.steady else [replace(job, trials=[]), own]


def _alone(job: Job) -> Plan:
    """Make the plan that the new record states: this arm and this trial, and no others."""
    plan = job.plan
    (trial,) = job.trials
    failure = replace(plan.failures[trial.failure], weight=None, chance=1.0)
    keys = {"arms": [plan.arms[job.arm].to_dict()], "failures": [failure.name]}
    scenario = changed(plan.scenario, **keys, repeats=1, margin=None, baseline=None)
    trials = [trial._replace(number=0, failure=0)]
    return replace(plan, scenario=scenario, failures=[failure], trials=trials)


def _renumbered(trial: int | None) -> int | None:
    return None if trial is None else 0
