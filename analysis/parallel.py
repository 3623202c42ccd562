"""Sharing the roots of many searches among the cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from analysis.arrays import Indices

_Result = TypeVar("_Result")
_WORTH_A_THREAD = 64


def cores() -> int:
    return len(os.sched_getaffinity(0))


def over_roots(work: Callable[[Indices], _Result], roots: Indices | int) -> list[_Result]:
    """Give each core an interleaved share of the roots; a number stands for all below it."""
    roots = np.arange(roots, dtype=np.int32) if isinstance(roots, int) else roots
    count = max(1, min(cores(), len(roots) // _WORTH_A_THREAD))
    if count == 1:
        return [work(roots)]
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(work, [roots[first::count].copy() for first in range(count)]))
