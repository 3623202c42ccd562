"""Runs whatever is missing from some records, on this host or on a cluster."""

import contextlib
import logging
from collections.abc import Callable, Iterable
from typing import Any, Protocol, Self

from analysis.progress import Pace, stage
from analysis.record.problems import Problem
from analysis.record.run_record import RunRecord
from analysis.results.run import Results, repeats_for_margin
from testbed.emulation.host.checks import require_host_for
from testbed.execution import cluster
from testbed.execution.dispatch import Dispatcher, Outcome, Receiver
from testbed.execution.division import Assignment, fill_host, missing_jobs
from testbed.execution.job import Job
from testbed.execution.planned_run import Opened
from testbed.execution.workers import Workers
from testbed.scenario.phases import spread_trials
from testbed.scenario.plan import MAX_TRIALS, Plan
from testbed.scenario.settings import MAX_REPEATS, Scenario
from topologies import InputError

log = logging.getLogger("loadmesh")
_MOST_AT_ONCE = 256
_REPORT_SHARE = 0.15  # of a simulation's time

Progress = Callable[[int, int, str], None]


class Study(Protocol):
    """A run or a sweep that has been planned."""

    @property
    def plans(self) -> list[Plan]: ...
    def open(self, stack: contextlib.ExitStack) -> Opened: ...


class Executor(contextlib.ExitStack):
    """Its workers, and its claim on a study's folder, last until the `with` block ends."""

    def __init__(
        self,
        scenarios: Iterable[Scenario],
        scheduler: str | None = None,
        at_once: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        super().__init__()
        check_at_once(at_once)
        self._emulating = any(each.backend == "mininet" for each in scenarios)
        self._scheduler = scheduler
        self._at_once = at_once
        self._progress = progress
        self._workers: Workers | None = None
        self._client: Any = None

    def __enter__(self) -> Self:
        # The workers do their imports while the maps are read.
        if not self._scheduler:
            self._workers = self.enter_context(Workers(emulating=self._emulating))
        return self

    def finish(self, study: Study, *, is_reported: bool = True) -> bool:
        """Run all that the study lacks, and say whether it lacked anything."""
        if self._scheduler:
            self._client = self.enter_context(cluster.connect(self._scheduler))
        elif self._emulating:
            require_host_for([plan for plan in study.plans if plan.scenario.backend == "mininet"])
        opened = study.open(self)
        report_share = _REPORT_SHARE if is_reported and not self._emulating else 0
        books = _Bookkeeper(self._progress, report_share)
        self.enter_context(stage("running")).pace = books.pace
        has_lacked = False
        for jobs_of in (missing_jobs, _extend):
            work = [Assignment(job, each) for plan, each in opened for job in jobs_of(plan, each)]
            has_lacked |= bool(work)
            books.expect(work)
            # Simulations, and emulations on each clock, share the host in different ways.
            for kind in dict.fromkeys(_kind_of(job) for job, _ in work):
                self._execute([each for each in work if _kind_of(each.job) == kind], books)
        return has_lacked

    def _execute(self, work: list[Assignment], books: "_Bookkeeper") -> None:
        if self._workers:
            work = fill_host(work, self._at_once)
        jobs = [job for job, _ in work]
        receive = books.receiver(work)
        if self._workers:
            Dispatcher(self._workers, self._at_once).run(jobs, receive)
        else:
            cluster.run_on_cluster(self._client, jobs, receive, self._at_once)


def check_at_once(at_once: int | None) -> None:
    if at_once is not None and not 1 <= at_once <= _MOST_AT_ONCE:
        raise InputError(f"at-once must be between 1 and {_MOST_AT_ONCE}, not {at_once}")


def _kind_of(job: Job) -> tuple[bool, bool]:
    return job.emulated, job.in_real_time


class _Bookkeeper:
    """Stores what the jobs deliver, and reports the progress."""

    def __init__(self, progress: Progress | None, report_share: float) -> None:
        self.pace = Pace()
        self._report_share = report_share
        self._effort = self._effort_made = 0.0
        self._progress = progress or (lambda *_: None)
        self._done = self._total = 0

    def expect(self, work: list[Assignment]) -> None:
        self._total += sum(len(job.trials) for job, _ in work)

    def receiver(self, work: list[Assignment]) -> Receiver:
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
