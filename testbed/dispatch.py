"""Getting the missing trials done on this machine."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from analysis.graphs.parallel import cores
from analysis.record import Part, Record
from testbed.job import Job, abandon_all
from testbed.network import NetworkError
from testbed.plan import Plan

Progress = Callable[[Plan, Part], None]


class Task(NamedTuple):
    """An arm that is not complete."""

    plan: Plan
    record: Record
    arm: int

    @property
    def effort(self) -> int:
        return len(self.plan.topology.nodes) ** 2 * (10 + len(self.record.missing(self.arm)))


def run_here(tasks: Sequence[Task], progress: Progress) -> None:
    """Simulations share the cores; an emulation runs alone, or it would disturb the others."""
    interrupted = threading.Event()
    if tasks[0].plan.scenario.backend == "mininet":
        for task in tasks:
            _complete(task, 1, progress, interrupted)
        return
    processes = -(-cores() // len(tasks))
    with ThreadPoolExecutor(cores()) as pool:
        try:
            largest_first = sorted(tasks, key=lambda task: -task.effort)
            futures = [
                pool.submit(_complete, task, processes, progress, interrupted)
                for task in largest_first
            ]
            for future in futures:
                future.result()
        except BaseException:
            interrupted.set()
            pool.shutdown(wait=False, cancel_futures=True)
            abandon_all()
            raise


def _complete(task: Task, processes: int, progress: Progress, interrupted: threading.Event) -> None:
    """After a fault, start a fresh network for the rest, for as long as that gets anywhere."""
    plan, record, arm = task
    while not record.is_complete(arm) and not interrupted.is_set():
        missing = record.missing(arm)
        try:
            for part in Job(plan, arm, missing, processes).run():
                record.write(part)
                progress(plan, part)
                if interrupted.is_set():
                    return
        except NetworkError as error:
            if not interrupted.is_set():
                record.add_problem(arm, str(error))
        if len(record.missing(arm)) == len(missing):
            return
