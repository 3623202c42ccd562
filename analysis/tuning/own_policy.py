"""Runs a user's policy for a map's routers, in a process that it can do no harm by ending."""

import os
import pickle
import signal
import sys
from typing import BinaryIO

from agents.babel.timers import Timers
from agents.centrality.view import View
from agents.policies.confinement import collect
from agents.policies.source import PolicyError, PolicySource
from topologies import InputError


class OwnPolicyError(InputError):
    """The fault is the policy's and not the map's, so it is no use to try other maps."""


def try_policy(source: PolicySource, views: list[View], timers: Timers) -> list[float]:
    """Return the intervals of all ports, router by router. Each router loads the policy anew."""
    reader, writer = os.pipe()
    sys.stderr.flush()
    if not (child := os.fork()):
        try:
            _answer(source, views, timers, os.fdopen(writer, "wb"))
        finally:
            os._exit(0)
    os.close(writer)
    try:
        with os.fdopen(reader, "rb") as pipe:
            answer = pickle.load(pipe)
    except EOFError:
        answer = None
    except BaseException:
        os.kill(child, signal.SIGKILL)
        raise
    finally:
        status, _ = collect(child)
    if not isinstance(answer, list):
        raise OwnPolicyError(str(answer or source.ended(status)))
    return answer


def _answer(source: PolicySource, views: list[View], timers: Timers, pipe: BinaryIO) -> None:
    # Another thread of the parent may have held the lock of the usual stream.
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    answer: list[float] | PolicyError
    try:
        answer = [
            interval
            for router, view in enumerate(views)
            if view.urgencies
            for interval in source.seeded(router).load().allocate(view, timers)
        ]
    except PolicyError as error:
        answer = error
    with pipe:
        pickle.dump(answer, pipe)
