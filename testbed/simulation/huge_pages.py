"""Copies a simulated network into a fork in one go, which is quicker than a page at a time.

A trial writes to most pages of the network, and Linux would stop it to copy each of them.
"""

import ctypes
from pathlib import Path
from typing import Final

_HUGE_PAGE: Final = 2 << 20
_MADV_COLLAPSE: Final = 25


def heap_blocks() -> set[int]:
    """Find the addresses in this process's own data at which a huge page would fit."""
    blocks: set[int] = set()
    for line in Path("/proc/self/maps").read_bytes().splitlines():
        span, rights, _, _, _, *name = line.split()
        if rights == b"rw-p" and name in ([], [b"[heap]"]):
            start, end = [int(address, 16) for address in span.split(b"-")]
            blocks.update(range(start + -start % _HUGE_PAGE, end - _HUGE_PAGE + 1, _HUGE_PAGE))
    return blocks


def copy_blocks(blocks: set[int]) -> None:
    """Have Linux move each block into a huge page. Before 6.1 it refuses, which does no harm."""
    advise = ctypes.CDLL(None).madvise
    for address in blocks:
        advise(ctypes.c_void_p(address), ctypes.c_size_t(_HUGE_PAGE), _MADV_COLLAPSE)
