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
from typing import Any, BinaryIO, NamedTuple, Self

from analysis.progress import stage
from analysis.record.parts import Part
from testbed.emulation.host.sandbox import python_module
from testbed.execution.job import Job, Live
from testbed.execution.play import Play
from testbed.execution.turn_keeper import TurnKeeper
from testbed.experiment.errors import NetworkError
from testbed.experiment.turns import Activity

Task = Job | Live | Play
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
        """Yield each part as it ends. Raise NetworkError or InputError if the job cannot go on."""
        who = object()
        try:
            if job.in_real_time:
                self._turns.ask(who, "booting", job.routers)
                while not (self._turns.is_granted(who) or self.closed):
                    time.sleep(_POLL)
            with self.converse(job) as conversation, stage("building the network") as step:
                while (message := conversation.receive()) is not None:
                    if isinstance(message, AskTurn):
                        self._turns.ask(who, message.activity, job.routers)
                    elif isinstance(message, Doing):
                        step.doing = message.text
                    elif isinstance(message, PollTurn):
                        conversation.send(self._turns.is_granted(who))
                    else:
                        yield message
                # Taking a network down is mostly waiting, but it holds its turn and its memory.
                if job.in_real_time or not job.plan.is_small:
                    with contextlib.suppress(NetworkError):
                        conversation.receive()
        finally:
            self._turns.ask(who, None, job.routers)

    @contextlib.contextmanager
    def converse(self, task: Task) -> Iterator["Conversation"]:
        """Start a process for the task. It is killed when the `with` block ends."""
        ours, theirs = socket.socketpair()
        with Connection(ours.detach()) as channel, tempfile.TemporaryFile() as errors:
            conversation = Conversation(channel, (errors, self._server_errors))
            with theirs, conversation.explaining_its_end():
                socket.send_fds(self._requests, [b"job"], [theirs.fileno(), errors.fileno()])
            conversation.send(task)
            yield conversation


class Conversation(NamedTuple):
    """The channel to one worker. Both ways raise NetworkError if that has ended."""

    channel: Connection
    logs: tuple[BinaryIO, ...]  # its own, and then the server's

    def send(self, message: object) -> None:
        with self.explaining_its_end():
            self.channel.send(message)

    def receive(self) -> Any:
        """Return the next message, or raise it if it is an error."""
        with self.explaining_its_end():
            message = self.channel.recv()
        if isinstance(message, Exception):
            raise message
        return message

    @contextlib.contextmanager
    def explaining_its_end(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError):
            words = next(filter(None, map(_last_words, self.logs)), "it was killed")
            raise NetworkError(f"the worker ended: {words}") from None


def _last_words(errors: BinaryIO) -> str:
    text = os.pread(errors.fileno(), 4096, max(os.fstat(errors.fileno()).st_size - 4096, 0))
    return " | ".join(text.decode(errors="replace").strip().splitlines()[-4:])
