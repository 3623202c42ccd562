"""The limits of size and nesting that hold for every format. Readers check them before parsing."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

from topologies.errors import InputError

MAX_BYTES = 64 << 20  # before and after decompression
MAX_NODES = 50_000
MAX_LINKS = 200_000
MAX_ROWS = 250_000
MAX_ITEMS = 2_000_000  # cells, tags or values; each costs far more memory than its characters
MAX_NESTING = 64
MAX_NAME = 256


_LOWERED: ContextVar[int | None] = ContextVar("most links", default=None)


@contextlib.contextmanager
def fewer_links(most: int) -> Iterator[None]:
    """Lower the limit, for a command that would refuse a larger map anyway."""
    token = _LOWERED.set(most)
    try:
        yield
    finally:
        _LOWERED.reset(token)


def check_size(nodes: int = 0, links: int = 0) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"more than the limit of {MAX_NODES:,} nodes")
    if links > (most := _LOWERED.get() or MAX_LINKS):
        raise InputError(f"more than the limit of {most:,} links")


def check_items(text: str, marks: str, what: str) -> None:
    """Refuse a text with too many of the characters that each begin an item."""
    check_count(sum(text.count(mark) for mark in marks), what)


def check_count(items: int, what: str) -> None:
    if items > MAX_ITEMS:
        raise InputError(f"more than the limit of {MAX_ITEMS:,} {what}")


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"more than the limit of {MAX_ROWS:,} lines")


def check_depth(depth: float) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"nested deeper than the limit of {MAX_NESTING} levels")
