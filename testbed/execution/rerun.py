"""Runs one trial of a stored run again, from its record alone."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import cast

import analysis
from analysis.record import storage
from analysis.record.run_record import MANIFEST, RunRecord
from analysis.results import campaign
from analysis.results.run import Results
from testbed.emulation.host.checks import require_host_for
from testbed.execution import output_folder
from testbed.execution.dispatch import Dispatcher, Outcome, Problem
from testbed.execution.job import Job
from testbed.execution.workers import Workers
from testbed.scenario.plan import Plan, place_programs
from testbed.scenario.reader import changed, validate
from topologies import InputError


def rerun(
    folder: str | Path,
    arm: str,
    trial: int,
    out: str | Path,
    *,
    progress: Callable[[int, int, str], None] | None = None,
) -> Results:
    """Run one trial again on a network of its own, and keep its routing packets for Wireshark.

    The failure strikes at the same point between two hellos. A simulation repeats exactly, and an
    emulation as nearly as real daemons do. This runs the policies and programs that the record
    names, so read one that you did not make.

    Args:
        folder: A folder that `run` wrote for one map.
        arm: The name of the arm.
        trial: The number of the trial.
        out: A new folder. It gets a run of one arm, whose only trial has the number 0.
        progress: Called with the trials done, the trials in all, and a description.

    Returns:
        The results of that run.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:5", backend="sim", policies="uniform")
    >>> first = loadmesh.run(scenario, "out", report=False).trials["loss_path_seconds"]
    >>> again = loadmesh.rerun("out", "uniform", 3, "again").trials["loss_path_seconds"]
    >>> bool(again[0] == first[3])
    True
    """
    if (Path(folder) / campaign.INDEX).is_file():
        raise InputError(f"{folder} holds several maps; name one of the folders in {folder}/maps")
    record, out = RunRecord(folder), Path(out)
    number, plan = record.find_arm(arm), _stored_plan(record)
    job = Job(plan, number, [record.find_trial(trial)], steady=True)
    storage.refuse_existing(out)
    if job.emulated:
        require_host_for([plan])
    with output_folder.claimed(out, MANIFEST), Workers(emulating=job.emulated) as workers:
        again = output_folder.open_record(out, _alone(job))

        def receive(_: int, outcome: Outcome) -> None:
            if isinstance(outcome, Problem):
                again.add_problem(0, outcome.text, _renumbered(outcome.trial))
            else:
                again.write(replace(outcome, arm=0, trial=_renumbered(outcome.trial)))

        if progress:
            progress(0, 1, "starting")
        Dispatcher(workers, None).run(_with_window(job), receive)
        return cast("Results", analysis.analyze(out))


def _stored_plan(record: RunRecord) -> Plan:
    scenario = validate(record.scenario | {"capture": True})
    programs = place_programs(scenario, record.topology)
    stored = record.topology, record.failures, record.trials, record.weights
    return Plan(scenario, *stored, programs, record.links, record.demand)


def _with_window(job: Job) -> list[Job]:
    """Only the first boot is measured at rest, so a later one must not be, to be the same again."""
    return [replace(job, trials=[]), replace(job, steady=False)] if job.repeat else [job]


def _alone(job: Job) -> Plan:
    """Make the plan that the new record states: this arm and this trial, and no others."""
    plan, (trial,) = job.plan, job.trials
    failure = replace(plan.failures[trial.failure], weight=None, chance=1.0)
    keys = {"arms": [plan.arms[job.arm].to_dict()], "failures": [failure.name]}
    scenario = changed(plan.scenario, **keys, repeats=1, margin=None)
    trials = [trial._replace(number=0, failure=0)]
    return replace(plan, scenario=scenario, failures=[failure], trials=trials)


def _renumbered(trial: int | None) -> int | None:
    return None if trial is None else 0
