"""numba's decorator with our settings, and with the type of what it wraps kept."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    """Compile a function on first use and cache it on disk. It runs without the GIL."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # neither the installation nor the user's home can be written to
        return cast(Function, numba.njit(nogil=True)(function))
