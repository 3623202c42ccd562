"""Some trials of one arm, run in a process of their own."""

import contextlib
import os
import pickle
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass

from analysis.record import Part, Trial
from testbed.emulation.sandbox import python_module, sandboxed
from testbed.network import NetworkError
from testbed.plan import Plan

_running: set["subprocess.Popen[bytes]"] = set()


@dataclass(frozen=True)
class Job:
    plan: Plan
    arm: int
    trials: list[Trial]
    processes: int = 1

    def run(self) -> Iterator[Part]:
        """The steady state, then each trial as it ends. Raises NetworkError if it cannot go on."""
        command = python_module("testbed.worker")
        if self.plan.scenario.backend == "mininet":
            command = sandboxed(command)
        # One thread each: the cores are shared out among processes, and these fork.
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        with tempfile.TemporaryFile() as errors:
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment,
                start_new_session=True,
            )
            _running.add(process)
            try:
                yield from self._exchange(process)
            finally:
                _running.discard(process)
                _end(process)
            if process.returncode:
                errors.seek(0)
                last_words = errors.read().decode(errors="replace").strip().splitlines()[-4:]
                raise NetworkError(
                    f"the worker ended with status {process.returncode}: {' | '.join(last_words)}"
                )

    def _exchange(self, process: "subprocess.Popen[bytes]") -> Iterator[Part]:
        assert process.stdin and process.stdout
        with contextlib.suppress(BrokenPipeError, EOFError, pickle.UnpicklingError):
            pickle.dump(self, process.stdin)
            process.stdin.flush()
            while not isinstance(message := pickle.load(process.stdout), NetworkError):
                yield message
            raise message
        process.wait()


def abandon_all() -> None:
    """Kill the workers that this process has started."""
    for process in list(_running):
        _kill(process)


def _kill(process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def _end(process: "subprocess.Popen[bytes]") -> None:
    _kill(process)
    for pipe in (process.stdin, process.stdout):
        with contextlib.suppress(BrokenPipeError):
            if pipe:
                pipe.close()
    process.wait()
