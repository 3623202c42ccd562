"""Runs jobs on this machine, side by side as far as it has room, and gets past faults."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from analysis.record.parts import Part
from analysis.record.problems import Problem
from testbed.execution.job import Job
from testbed.execution.workers import Workers
from testbed.experiment.errors import (
    HostTooSmallError,
    NetworkError,
    NoRoutesError,
    NothingRoutedError,
)

log = logging.getLogger("loadmesh")


Outcome = Part | Problem
Receiver = Callable[[int, Outcome], None]  # given the job's position, and called by one at a time


class Dispatcher:
    def __init__(self, workers: Workers, at_once: int | None) -> None:
        self._workers = workers
        self._at_once = at_once
        self._changed = threading.Condition()
        self._running: dict[int, float] = {}  # each job's share of the host
        self._refusals: dict[tuple[int, str], str] = {}  # Why a daemon is not tried on a map again.

    def run(self, jobs: Sequence[Job], receive: Receiver) -> None:
        shares = [job.host_share(self._at_once) for job in jobs]
        with ThreadPoolExecutor(round(1 / min(shares)) + 1) as pool:
            try:
                futures = []
                for position, (job, share) in enumerate(zip(jobs, shares, strict=True)):
                    with self._changed:
                        while sum(self._running.values()) + share > 1 + 1e-9:
                            self._changed.wait()
                        self._running[position] = share
                    futures.append(pool.submit(self._run_job, position, job, receive))
                for future in futures:
                    future.result()
            except BaseException:
                self._workers.close()
                raise

    def _run_job(self, position: int, job: Job, receive: Receiver) -> None:
        try:
            for outcome in self._complete(job):
                with self._changed:
                    if job.emulated and not isinstance(outcome, Problem):
                        outcome.facts.emulations_at_once = len(self._running)
                    receive(position, outcome)
        except BaseException:
            self._workers.close()  # what cannot be stored is not worth measuring
            raise
        finally:
            with self._changed:
                del self._running[position]
                self._changed.notify()

    def _complete(self, job: Job) -> Iterator[Outcome]:
        """After a fault, start a fresh network for the rest, for as long as that gets anywhere.

        In real time a trial gets a second attempt and no third, as the attempts that pass may be
        the mild ones. On a virtual clock no fault is the host's, and so the first one counts.
        """
        plan = job.plan
        arm = job.plan.arms[job.arm]
        map_and_daemon = id(plan), arm.daemon
        if reason := self._refusals.get(map_and_daemon):
            yield Problem(job.arm, f"not tried, as {reason}")
            return
        attempts: Counter[int] = Counter()
        while not self._workers.closed:
            done: set[int | None] = set()
            try:
                for part in self._workers.run(job):
                    done.add(part.trial)
                    yield part
                return
            except NetworkError as error:
                if self._workers.closed:
                    return
                if isinstance(error, HostTooSmallError):
                    shared = " It was shared: try --at-once 1." if len(self._running) > 1 else ""
                    log.warning("%s, %s: %s%s", plan.topology.name, arm.name, error, shared)
                    self._refusals[map_and_daemon] = f"the host was too small for {arm.name}"
                    yield Problem(job.arm, f"{error}{shared}")
                    return
                if isinstance(error, NothingRoutedError):
                    log.warning("%s, %s: %s", plan.topology.name, arm.name, error)
                    self._refusals[map_and_daemon] = f"{arm.name} made no route at all"
                is_unrouted = isinstance(error, NoRoutesError)
                yield Problem(job.arm, str(error), error.trial, error.death, is_unrouted)
                if error.trial is not None:
                    attempts[error.trial] += 1
                elif not done - {None}:
                    return
            most = 2 if job.in_real_time else 1
            left = [t for t in job.trials if t.number not in done and attempts[t.number] < most]
            if not left:
                return
            left.sort(key=lambda trial: attempts[trial.number])
            job = replace(job, trials=left, steady=job.steady and not job.emulated)
