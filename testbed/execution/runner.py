"""Runs a scenario from start to finished results."""

import contextlib
import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

import analysis
from analysis.progress import Pace, stage
from analysis.record.manifest import MANIFEST
from analysis.record.problems import Problem
from analysis.record.run_record import RunRecord
from analysis.results import campaign
from analysis.results.campaign import CampaignResults
from analysis.results.run import Results, repeats_for_margin
from testbed.emulation.host.checks import require_host_for
from testbed.execution import cluster, output_folder
from testbed.execution.dispatch import Dispatcher, Outcome, Receiver
from testbed.execution.division import Assignment, fill_host, missing_jobs
from testbed.execution.job import Job
from testbed.execution.workers import Workers
from testbed.scenario import maps, slowdown
from testbed.scenario.habits import is_plain_ospf
from testbed.scenario.maps import read_map_of
from testbed.scenario.phases import spread_trials
from testbed.scenario.plan import MAX_TRIALS, Plan, make_plan
from testbed.scenario.settings import MAX_REPEATS, Scenario
from topologies import InputError

log = logging.getLogger("loadmesh")
_MOST_AT_ONCE = 256
_REPORT_SHARE = 0.15  # of a simulation's time


def run(
    scenario: Scenario,
    out: str | Path,
    *,
    report: bool = True,
    resume: bool = False,
    scheduler: str | None = None,
    progress: Callable[[int, int, str], None] | None = None,
    at_once: int | None = None,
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
        at_once: How many networks run side by side; by default as many as the host has room for.

    Returns:
        `Results` for one map, and `CampaignResults` for several or for a glob.

    Raises:
        InputError: A map or the folder cannot be used, or this host cannot emulate.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:6", backend="sim", policies=["uniform", "best"])
    >>> uniform, best = loadmesh.run(scenario, "ring", report=False).result.arms
    >>> best.undelivered.path_seconds < uniform.undelivered.path_seconds
    True
    """
    check_at_once(at_once)
    out = Path(out)
    sources = maps.expand(scenario.maps)
    scenario = output_folder.as_begun(scenario, out)
    single = bool(scenario.series) or not (sources[1:] or maps.is_pattern(scenario.maps[0]))
    emulating = scenario.backend == "mininet"
    with contextlib.ExitStack() as stack:
        # The workers do their imports while the maps are read.
        workers = None if scheduler else stack.enter_context(Workers(emulating=emulating))
        plans, errors = _make_plans(scenario, sources, tolerant=not single)
        client = stack.enter_context(cluster.connect(scheduler)) if scheduler else None
        if emulating and workers:
            require_host_for(list(plans.values()))
        stack.enter_context(output_folder.claimed(out, MANIFEST if single else campaign.INDEX))
        if not single:
            output_folder.write_index(out, scenario, list(plans), errors)
        runs = [
            (plan, output_folder.open_record(out if single else out / "maps" / name, plan))
            for name, plan in plans.items()
        ]
        books = _Bookkeeper(progress, report_share=_REPORT_SHARE if report and not emulating else 0)
        stack.enter_context(stage("running")).pace = books.pace

        def execute(work: list[Assignment]) -> None:
            work = fill_host(work, at_once) if workers else work
            jobs = [job for job, _ in work]
            receive = books.receiver(work)
            if workers:
                Dispatcher(workers, at_once).run(jobs, receive)
            else:
                cluster.run_on_cluster(client, jobs, receive, at_once)

        first = [Assignment(j, record) for plan, record in runs for j in missing_jobs(plan, record)]
        if first:
            execute(first)
        further = [Assignment(j, record) for plan, record in runs for j in _extend(plan, record)]
        if further:
            execute(further)
        if not (first or further or resume) and (out / "summary.json").exists():
            raise output_folder.finished_error(out)
        return analysis.analyze(out) if report else analysis.open_results(out)


def check_at_once(at_once: int | None) -> None:
    if at_once is not None and not 1 <= at_once <= _MOST_AT_ONCE:
        raise InputError(f"at-once must be between 1 and {_MOST_AT_ONCE}, not {at_once}")


class _Bookkeeper:
    """Stores what the jobs deliver, and reports the progress."""

    def __init__(
        self, progress: Callable[[int, int, str], None] | None, report_share: float
    ) -> None:
        self.pace = Pace()
        self._report_share = report_share
        self._effort = self._effort_made = 0.0
        self._progress = progress or (lambda *_: None)
        self._done = self._total = 0

    def receiver(self, work: list[Assignment]) -> Receiver:
        self._total += sum(len(job.trials) for job, _ in work)
        self._effort += sum(job.effort(each) for job, _ in work for each in (None, *job.trials))
        self._progress(self._done, self._total, "starting")
        booting = set(range(len(work)))

        def receive(position: int, outcome: Outcome) -> None:
            job, record = work[position]
            if isinstance(outcome, Problem):
                record.add_problem(outcome)
                return
            record.write(outcome)
            self._done += outcome.trial is not None
            self._effort_made += job.effort(None) if position in booting else 0
            self._effort_made += 0 if outcome.trial is None else job.effort(job.trials[0])
            booting.discard(position)
            self.pace.reach(self._effort_made / self._effort * (1 - self._report_share))
            doing = f"{job.plan.topology.name}, {job.plan.arms[job.arm].name}"
            self._progress(self._done, self._total, doing)

        return receive


def _extend(plan: Plan, record: RunRecord) -> list[Job]:
    """Add to a finished run the repeats that its wanted margin calls for."""
    scenario = plan.scenario
    failures = len(plan.failures)
    if not (scenario.margin and failures):
        return []
    planned = len(record.trials) // failures
    most = min(MAX_REPEATS, MAX_TRIALS // failures)
    needed = min(repeats_for_margin(Results(record.folder)), most)
    if needed <= planned:
        return []
    log.info("%s: the margin takes %d repeats in all", plan.topology.name, needed)
    record.add_trials(spread_trials(failures, range(planned, needed), scenario.seed))
    return [job for job in missing_jobs(plan, record) if job.repeat >= planned]


def _make_plans(
    scenario: Scenario, sources: list[str], *, tolerant: bool
) -> tuple[dict[str, Plan], dict[str, str]]:
    """Return the plans by folder name, and the reason for each map that cannot be run."""
    plans: dict[str, Plan] = {}
    errors: dict[str, str] = {}
    read = partial(read_map_of, scenario)
    for source, *later in [maps.snapshots(scenario.maps)] if scenario.series else zip(sources):
        try:
            topology = read(source)
            plan = make_plan(scenario, topology, list(map(read, later)))
        except InputError as error:
            if not tolerant:
                raise
            errors[source] = str(error)
            log.warning("skipped: %s", error)
            continue
        plans[maps.folder_name(topology.name, {name.lower() for name in plans})] = plan
        alone = (is_plain_ospf(scenario, programs[0]) for programs in plan.programs.values())
        if len(plans) == 1 and not float(scenario.timers.hello).is_integer() and any(alone):
            log.warning("OSPF's hello intervals are whole seconds, so its own are rounded")
        slowdown.announce(scenario, plan.topology, plan.slowdown)
        if plan.topology.notes:
            log.info("%s: %s", topology.name, "; ".join(plan.topology.notes))
    if not plans:
        raise InputError(f"no map can be run: {'; '.join(list(errors.values())[:3])}")
    return plans, errors
