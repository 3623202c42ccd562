"""Running a function in forked copies of this process, each from the same state."""

import gc
import os
import pickle
import select
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO, TypeVar

from testbed.experiment.errors import NetworkError

Item = TypeVar("Item")
_Result = TypeVar("_Result")


def in_forks(
    function: Callable[[Item], _Result], items: Sequence[Item], processes: int
) -> Iterator[_Result]:
    """Call the function on each item in a fork, and yield the results as they become ready."""
    gc.freeze()  # or the collector would touch, and so copy, every page
    waiting = list(reversed(items))
    running: dict[BinaryIO, int] = {}
    while waiting or running:
        while waiting and len(running) < processes:
            item, (reader, writer) = waiting.pop(), os.pipe()
            pid = os.fork()
            if not pid:
                os.close(reader)
                _answer(function, item, writer)
            os.close(writer)
            running[os.fdopen(reader, "rb")] = pid
        for pipe in select.select(list(running), [], [])[0]:
            with pipe:
                answer = pipe.read()
            _, status = os.waitpid(running.pop(pipe), 0)
            if status:
                code = os.waitstatus_to_exitcode(status)
                raise NetworkError(f"a simulated trial died with status {code}; out of memory?")
            result: _Result | NetworkError = pickle.loads(answer)
            if isinstance(result, NetworkError):
                raise result
            yield result


def _answer(function: Callable[[Item], object], item: Item, writer: int) -> None:
    status = 1
    try:
        try:
            result = function(item)
        except NetworkError as error:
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
