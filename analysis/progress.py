"""What long work is under way in this process, for the command line to show."""

import contextlib
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TypeVar

_Item = TypeVar("_Item")
_ENOUGH_TO_TELL = 0.1


@dataclass(eq=False)
class Stage:
    doing: str
    total: int = 0  # steps, if they can be counted
    done: int = 0
    pace: "Pace | None" = None  # if its steps differ in length, and it knows by how much


class Pace:
    """Tells the time that is left from the share of the effort that has been made."""

    def __init__(self) -> None:
        self._began = self._latest = time.monotonic()
        self._share = 0.0

    def reach(self, share: float) -> None:
        if share != self._share:
            self._share = share
            self._latest = time.monotonic()

    def seconds_left(self) -> float | None:
        """Count down between two steps too. None while it is too early to say, or overdue."""
        if self._share < _ENOUGH_TO_TELL:
            return None
        left = self._began + (self._latest - self._began) / self._share - time.monotonic()
        return left if left > 0 else None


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
