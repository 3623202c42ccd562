"""Some trials of one arm, and the processes that they are run in."""

import contextlib
import os
import pickle
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from analysis.record.run_record import Part, Trial
from testbed.emulation.host.sandbox import python_module, sandboxed
from testbed.experiment.errors import NetworkError
from testbed.scenario.plan import Plan


@dataclass(frozen=True)
class Job:
    plan: Plan
    arm: int
    trials: list[Trial]
    processes: int = 1


class Workers:
    """Runs jobs, from any thread. On leaving the `with` block, every process of it is killed."""

    def __init__(self) -> None:
        self.closed = False
        self._started: list[_Worker] = []
        self._idle: list[_Worker] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.closed = True
        for worker in list(self._started):
            worker.kill()
        for worker in self._idle:
            worker.close()

    def run(self, job: Job) -> Iterator[Part]:
        """Yield the steady state, then each trial as it ends. Raise NetworkError if one cannot."""
        emulated, reusable = job.plan.scenario.backend == "mininet", False
        try:
            worker = self._idle.pop()
        except IndexError:
            self._started.append(worker := _Worker(emulated))
        try:
            if not self.closed:
                yield from worker.run(job)
                reusable = not emulated and not self.closed
        finally:
            if reusable:
                self._idle.append(worker)
            else:
                worker.close()


class _Worker:
    def __init__(self, emulated: bool) -> None:
        lifeline, self._held = os.pipe()
        command = [*python_module("testbed.execution.worker"), str(lifeline)]
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115  (closed with the worker)
        self._process = subprocess.Popen(
            sandboxed(command) if emulated else command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            pass_fds=[lifeline],
            # One thread each: the cores are shared out among processes, and these fork.
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            start_new_session=True,
        )
        os.close(lifeline)

    def run(self, job: Job) -> Iterator[Part]:
        process = self._process
        assert process.stdin and process.stdout
        try:
            pickle.dump(job, process.stdin)
            process.stdin.flush()
            while isinstance(message := pickle.load(process.stdout), Part):
                yield message
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            status = process.wait()
            self._errors.seek(0)
            last_words = self._errors.read().decode(errors="replace").strip().splitlines()[-4:]
            message = NetworkError(
                f"the worker ended with status {status}: {' | '.join(last_words)}"
            )
        if message:
            raise message

    def kill(self) -> None:
        if self._process.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        os.close(self._held)
        with contextlib.suppress(BrokenPipeError), self._errors, self._process:
            pass
