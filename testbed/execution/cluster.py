"""Runs the missing trials on Dask workers, which need no shared files."""

import contextlib
import itertools
import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any

from analysis.record.arms import Trial
from analysis.record.problems import Problem
from testbed.execution.dispatch import Dispatcher, Outcome, Receiver
from testbed.execution.job import Job
from testbed.execution.workers import Workers
from topologies import InputError

# Each batch converges anew, and a lost worker loses one batch.
_FAILURES_A_BATCH = 12


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install '.[dask]' in the checkout") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler at {address}: {error}") from None
    own_log = logging.getLogger("distributed.client")
    own_log.addFilter(_is_no_traceback)
    try:
        with client:
            yield client
    finally:
        own_log.removeFilter(_is_no_traceback)


def _is_no_traceback(record: logging.LogRecord) -> bool:
    """Dask logs one when it loses its scheduler, of which the run tells in a sentence."""
    return not record.exc_info


def run_on_cluster(
    client: Any, jobs: Sequence[Job], receive: Receiver, at_once: int | None
) -> None:
    from distributed.client import ClosedClientError
    from distributed.comm.core import CommClosedError

    try:
        _submit_and_receive(client, jobs, receive, at_once)
    except (CancelledError, ClosedClientError, CommClosedError):
        raise ConnectionError(
            "the Dask scheduler was lost. Finished trials are kept, and the same command goes on "
            "from there, with a scheduler or without one"
        ) from None


def _submit_and_receive(
    client: Any, jobs: Sequence[Job], receive: Receiver, at_once: int | None
) -> None:
    from distributed import KilledWorker, as_completed

    owners = {}
    for batch in batches(jobs):
        positions, pieces = zip(*batch, strict=True)
        owners[client.submit(_run_batch, pieces, at_once, pure=False)] = positions, pieces
    for future in as_completed(list(owners), loop=client.loop):
        positions, pieces = owners.pop(future)
        try:
            outcomes = future.result()
        except KilledWorker as error:
            text = f"every worker that tried a batch died: {error}"
            outcomes = [(place, Problem(piece.arm, text)) for place, piece in enumerate(pieces)]
        for place, outcome in outcomes:
            receive(positions[place], outcome)
        future.release()


def batches(jobs: Sequence[Job]) -> list[list[tuple[int, Job]]]:
    """Cut the jobs into pieces, each with its job's position. A trial's arms share a batch."""
    grouped: dict[tuple[int, int, int], list[tuple[int, Job]]] = {}
    for position, job in enumerate(jobs):
        for number, (key, trials) in enumerate(_pieces(job)):
            piece = replace(job, trials=trials, steady=job.steady and not (job.emulated and number))
            grouped.setdefault((id(job.plan), job.repeat, key), []).append((position, piece))
    return sorted(grouped.values(), key=lambda batch: -batch[0][1].routers)


def _pieces(job: Job) -> list[tuple[int, list[Trial]]]:
    """Group a job's trials, each group under a key that is the same in every arm."""
    if job.emulated and not job.in_real_time:
        return [(job.boot, job.trials)]  # Each trial bears on the next, so the boot stays whole.
    groups = itertools.groupby(job.trials, lambda trial: trial.failure // _FAILURES_A_BATCH)
    return [(key, list(trials)) for key, trials in groups] or [(0, [])]


def _run_batch(jobs: Sequence[Job], at_once: int | None) -> list[tuple[int, Outcome]]:
    outcomes: list[tuple[int, Outcome]] = []
    emulated = jobs[0].emulated
    with Workers(emulating=emulated) as workers:
        # Dask shares the cores out itself, among all that does not mostly wait.
        dispatcher = Dispatcher(workers, at_once if jobs[0].in_real_time else 1)
        dispatcher.run(jobs, lambda place, outcome: outcomes.append((place, outcome)))
    return outcomes
