"""numba's decorators with our settings, and with the types of what they wrap kept."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def compiled(function: Function) -> Function:
    """Compiled on first use and cached on disk. It releases the GIL, so threads use all cores."""
    return cast(Function, numba.njit(cache=True, nogil=True)(function))
