"""numba's decorator with our settings, and with the type of what it wraps kept."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    """Compiled on first use and cached on disk. It releases the GIL, so threads use all cores."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # neither the installation nor the user's home can be written to
        return cast(Function, numba.njit(nogil=True)(function))
