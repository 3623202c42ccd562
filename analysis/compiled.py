"""numba's decorator with our settings, and with the type of what it wraps kept."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
from numba.core import event

from analysis.progress import UNDER_WAY, Stage

Function = TypeVar("Function", bound=Callable[..., object])


class _Announcer(event.Listener):
    """Has the command line say that numba is compiling. One function's callees nest inside it."""

    def __init__(self) -> None:
        self._stages: list[Stage] = []

    def on_start(self, _: event.Event) -> None:
        self._stages.append(stage := Stage("compiling, which is needed only once"))
        UNDER_WAY.append(stage)

    def on_end(self, _: event.Event) -> None:
        UNDER_WAY.remove(self._stages.pop())


event.register("numba:compile", _Announcer())


def compiled(function: Function) -> Function:
    """Compile a function on first use and cache it on disk. It runs without the GIL."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # neither the installation nor the user's home can be written to
        return cast(Function, numba.njit(nogil=True)(function))
