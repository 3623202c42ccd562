"""Runs the missing trials on Dask workers, which need no shared files."""

from collections.abc import Sequence
from typing import Any

from analysis.record.run_record import Part
from testbed.execution.dispatch import Progress, Task
from testbed.execution.job import Job, Workers
from testbed.experiment.errors import NetworkError
from topologies import InputError

# Each batch converges anew, and a lost worker loses one batch.
_TRIALS_PER_BATCH = 12


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install '.[dask]' in the checkout") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler at {address}: {error}") from None


def run_on_cluster(client: Any, tasks: Sequence[Task], progress: Progress) -> None:
    from distributed import KilledWorker, as_completed

    owners = {}
    for task in sorted(tasks, key=lambda task: -task.effort):
        missing = task.record.missing(task.arm)
        for start in range(0, max(len(missing), 1), _TRIALS_PER_BATCH):
            job = Job(task.plan, task.arm, missing[start : start + _TRIALS_PER_BATCH])
            owners[client.submit(_run_batch, job, pure=False)] = task
    for future in as_completed(list(owners), loop=client.loop):
        plan, record, arm = owners.pop(future)
        try:
            parts, problem = future.result()
        except KilledWorker as error:
            parts, problem = [], f"every worker that tried a batch died: {error}"
        for part in parts:
            record.write(part)
            progress(plan, part)
        if problem:
            record.add_problem(arm, problem)
        future.release()


def _run_batch(job: Job) -> tuple[list[Part], str | None]:
    parts: list[Part] = []
    try:
        with Workers() as workers:
            for part in workers.run(job):
                parts.append(part)  # one by one, to keep those before a fault
    except NetworkError as error:
        return parts, str(error)
    return parts, None
