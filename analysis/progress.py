"""What long work is under way in this process, for the command line to show."""

import contextlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TypeVar

_Item = TypeVar("_Item")


@dataclass(eq=False)
class Stage:
    doing: str
    total: int = 0  # steps, if they can be counted
    done: int = 0


UNDER_WAY: list[Stage] = []  # the oldest first


@contextlib.contextmanager
def stage(doing: str, total: int = 0) -> Iterator[Stage]:
    UNDER_WAY.append(begun := Stage(doing, total))
    try:
        yield begun
    finally:
        UNDER_WAY.remove(begun)


def counted(items: Collection[_Item], doing: str) -> Iterator[_Item]:
    """Go through the items as a stage, with a step for each."""
    with stage(doing, len(items)) as steps:
        for item in items:
            yield item
            steps.done += 1
