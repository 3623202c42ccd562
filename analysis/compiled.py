"""Functions that numba compiles, and that do not import it until one of them is called."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar, cast

from analysis.progress import UNDER_WAY, Stage

Function = TypeVar("Function", bound=Callable[..., object])

_INTERPRETING = ContextVar("interpreting", default=False)


def compiled(function: Function) -> Function:
    """Compile a function on first use and cache it on disk. It runs without the GIL."""
    return cast(Function, functools.update_wrapper(_Kernel(function), function))


def compiled_in_place(function: Function) -> Function:
    """The same for an inner function that makes no array, and whose callers take it in whole.

    It counts no references. With a tuple of many arrays, that would take nearly all of the time.
    """
    kernel = _Kernel(function, _nrt=False, forceinline=True)
    return cast(Function, functools.update_wrapper(kernel, function))


@contextlib.contextmanager
def interpreted() -> Iterator[None]:
    """Run such functions as plain Python, which a tiny task finishes before numba has loaded."""
    token = _INTERPRETING.set(True)
    try:
        yield
    finally:
        _INTERPRETING.reset(token)


class _Kernel:
    def __init__(self, function: Callable[..., object], **options: bool) -> None:
        self._function = function
        self._options = {"nogil": True} | options

    def __call__(self, *arguments: object, **named: object) -> object:
        return (self._function if _INTERPRETING.get() else self._native)(*arguments, **named)

    @property
    def _numba_type_(self) -> Any:
        """numba asks for this when one compiled function calls another."""
        return self._native._numba_type_

    @functools.cached_property
    def _native(self) -> Any:
        try:
            return _numba().njit(cache=True, **self._options)(self._function)
        except RuntimeError:  # neither the installation nor the user's home can be written to
            return _numba().njit(**self._options)(self._function)


@functools.cache
def _numba() -> Any:
    import numba
    from numba.core import event

    class CompileNotice(event.Listener):
        """Has the command line say that numba compiles. A function's callees nest inside it."""

        def __init__(self) -> None:
            self._stages: list[Stage] = []

        def on_start(self, _: event.Event) -> None:
            self._stages.append(stage := Stage("compiling, which is needed only once"))
            UNDER_WAY.append(stage)

        def on_end(self, _: event.Event) -> None:
            UNDER_WAY.remove(self._stages.pop())

    event.register("numba:compile", CompileNotice())
    return numba
