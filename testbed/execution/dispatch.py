"""Runs the missing trials on this machine."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from analysis.parallel import cores
from analysis.record.run_record import Part, RunRecord
from testbed.execution.job import Job, Workers
from testbed.experiment.errors import HostTooSmallError, NetworkError
from testbed.scenario.plan import Plan

Progress = Callable[[Plan, Part], None]
Refusals = dict[tuple[Path, str], str]  # by record and daemon, the arm that overloaded the host
log = logging.getLogger("loadmesh")


class Task(NamedTuple):
    """An arm that is not complete."""

    plan: Plan
    record: RunRecord
    arm: int

    @property
    def effort(self) -> int:
        return len(self.plan.topology.nodes) ** 2 * (10 + len(self.record.missing(self.arm)))


def run_here(tasks: Sequence[Task], progress: Progress) -> None:
    """Run the tasks: simulations side by side, but emulations alone, to keep their timing true."""
    simulated = tasks[0].plan.scenario.backend == "sim"
    if simulated:
        tasks = sorted(tasks, key=lambda task: -task.effort)
    processes = -(-cores() // len(tasks))
    refusals: Refusals = {}
    with ThreadPoolExecutor(cores() if simulated else 1) as pool, Workers() as workers:
        for future in [
            pool.submit(_complete, task, workers, processes, progress, refusals) for task in tasks
        ]:
            future.result()


def _complete(
    task: Task, workers: Workers, processes: int, progress: Progress, refusals: Refusals
) -> None:
    """After a fault, start a fresh network for the rest, for as long as that gets anywhere."""
    plan, record, arm = task
    map_and_daemon = record.folder, plan.arms[arm].daemon
    if map_and_daemon in refusals:
        record.add_problem(
            arm, f"not tried, as the host was too small for {refusals[map_and_daemon]}"
        )
        return
    while not workers.closed and not record.is_complete(arm):
        missing = record.missing(arm)
        try:
            for part in workers.run(Job(plan, arm, missing, processes)):
                record.write(part)
                progress(plan, part)
        except HostTooSmallError as error:
            log.warning("%s, %s: %s", plan.topology.name, plan.arms[arm].name, error)
            record.add_problem(arm, str(error))
            refusals[map_and_daemon] = plan.arms[arm].name
            return
        except NetworkError as error:
            if not workers.closed:
                record.add_problem(arm, str(error))
        if len(record.missing(arm)) == len(missing):
            return
