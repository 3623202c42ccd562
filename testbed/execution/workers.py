"""Has jobs run in processes of their own, and relays what they say."""

import contextlib
import os
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import BinaryIO, NamedTuple, Self

from analysis.progress import stage
from analysis.record.run_record import Part
from testbed.emulation.host.sandbox import python_module
from testbed.execution.job import Job
from testbed.execution.turn_keeper import TurnKeeper
from testbed.experiment.errors import NetworkError
from testbed.experiment.turns import Activity

_POLL = 0.05


class AskTurn(NamedTuple):
    activity: Activity | None


class Doing(NamedTuple):
    text: str


class PollTurn:
    """Asks whether the turn has come. The answer is a bool."""


class Workers:
    """Runs jobs, from any thread. On leaving the `with` block, every process of it is killed.

    One server does the imports, which take longer than many a job, and forks for each job.
    """

    def __init__(self, *, emulating: bool) -> None:
        self.closed = False
        self._turns = TurnKeeper()
        self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._server_errors = tempfile.TemporaryFile()  # noqa: SIM115  (closed on exit)
        with theirs:
            self._server = subprocess.Popen(
                [
                    *python_module("testbed.execution.worker"),
                    "emulate" if emulating else "simulate",
                ],
                stdin=theirs.fileno(),
                stdout=self._server_errors,
                stderr=self._server_errors,
                # One thread each: the cores are shared out among processes, and these fork.
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                start_new_session=True,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        self._requests.close()
        self._server_errors.close()

    def close(self) -> None:
        """Kill the server, which takes every job with it."""
        self.closed = True
        self._server.send_signal(signal.SIGKILL)
        self._server.wait()

    def run(self, job: Job) -> Iterator[Part]:
        """Yield each part as it ends. Raise NetworkError if the job cannot go on."""
        who = object()
        try:
            if job.emulated:
                self._turns.ask(who, "booting", job.routers)
                while not (self._turns.is_granted(who) or self.closed):
                    time.sleep(_POLL)
            with tempfile.TemporaryFile() as errors:
                try:
                    yield from self._converse(job, who, errors)
                except (EOFError, OSError):
                    words = _last_words(errors) or _last_words(self._server_errors)
                    raise NetworkError(f"the worker ended: {words or 'it was killed'}") from None
        finally:
            self._turns.ask(who, None, job.routers)

    def _converse(self, job: Job, who: object, errors: BinaryIO) -> Iterator[Part]:
        ours, theirs = socket.socketpair()
        with Connection(ours.detach()) as channel, stage("building the network") as step:
            with theirs:
                socket.send_fds(self._requests, [b"job"], [theirs.fileno(), errors.fileno()])
            channel.send(job)
            while (message := channel.recv()) is not None:
                if isinstance(message, NetworkError):
                    raise message
                if isinstance(message, AskTurn):
                    self._turns.ask(who, message.activity, job.routers)
                elif isinstance(message, Doing):
                    step.doing = message.text
                elif isinstance(message, PollTurn):
                    channel.send(self._turns.is_granted(who))
                else:
                    yield message
            with contextlib.suppress(EOFError):
                channel.recv()  # keep the turn until the network has been taken down


def _last_words(errors: BinaryIO) -> str:
    text = os.pread(errors.fileno(), 4096, max(os.fstat(errors.fileno()).st_size - 4096, 0))
    return " | ".join(text.decode(errors="replace").strip().splitlines()[-4:])
