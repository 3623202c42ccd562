"""Running trials in forked copies of this process, each from the same state."""

import ctypes
import gc
import os
import pickle
import select
import traceback
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import BinaryIO

from agents.policies.confinement import collect
from agents.policies.source import PolicyError, PolicySource
from analysis.record.arms import Trial
from analysis.record.parts import TrialPart
from patches.namespaces import die_with_parent
from testbed.experiment.errors import NetworkError


def in_forks(
    run: Callable[[Trial], TrialPart],
    trials: Iterable[Trial],
    processes: int,
    policy: str | PolicySource = "",
) -> Iterator[TrialPart]:
    """Run each trial in a fork, and yield the parts as they become ready."""
    gc.freeze()  # or the collector would touch, and so copy, every page
    _give_back_free_memory()
    waiting = iter(trials)
    running = dict(_start(run, trial) for trial in islice(waiting, processes))
    while running:
        for pipe in select.select(list(running), [], [])[0]:
            part = _collect(pipe, *running.pop(pipe), policy)
            # The next trial runs while this one is stored, which mostly waits for the disk.
            running.update(_start(run, trial) for trial in islice(waiting, 1))
            yield part


def _start(run: Callable[[Trial], TrialPart], trial: Trial) -> tuple[BinaryIO, tuple[int, Trial]]:
    reader, writer = os.pipe()
    pid = os.fork()
    if not pid:
        die_with_parent()
        os.close(reader)
        _answer(run, trial, writer)
    os.close(writer)
    return os.fdopen(reader, "rb"), (pid, trial)


def _collect(pipe: BinaryIO, pid: int, trial: Trial, policy: str | PolicySource) -> TrialPart:
    with pipe:
        answer = pipe.read()
    status, was_in_policy = collect(pid)
    if was_in_policy and isinstance(policy, PolicySource):
        raise policy.ended(status)
    if status:
        error = NetworkError(f"the simulation died with status {status}; out of memory?")
        error.trial = trial.number
        raise error
    result: TrialPart | Exception = pickle.loads(answer)
    if isinstance(result, Exception):
        raise result
    return result


def _give_back_free_memory() -> None:
    """Booting takes more memory than rest does, and each copy would reuse what that has left."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def _answer(run: Callable[[Trial], object], trial: Trial, writer: int) -> None:
    status = 1
    try:
        try:
            result = run(trial)
        except (NetworkError, PolicyError) as error:
            result = error
        with os.fdopen(writer, "wb") as pipe:
            pickle.dump(result, pipe)
        status = 0
    except BrokenPipeError:
        pass
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)
