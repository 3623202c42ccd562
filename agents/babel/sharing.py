"""Keeps one copy of what many tables hold, such as a prefix, to save memory.

A daemon gains little by it, and remembers only the latest few. A simulation, which holds the
tables of all routers, raises that limit.
"""

from collections.abc import Callable
from typing import Final, Generic, TypeVar

Made = TypeVar("Made")

DAEMON_MEMORY: Final = 512
_most_remembered: int = DAEMON_MEMORY


def remember_up_to(count: int) -> None:
    global _most_remembered
    _most_remembered = count


class Shared(Generic[Made]):
    """What a function makes of some octets, made only once for as long as it is remembered."""

    def __init__(self, make: Callable[[bytes], Made]) -> None:
        self._make = make
        self._made: dict[bytes, Made] = {}

    def of(self, octets: bytes) -> Made:
        made = self._made.get(octets)
        if made is None:
            if len(self._made) >= _most_remembered:
                self._made.clear()
            made = self._made[octets] = self._make(octets)
        return made


_OCTETS: Final = Shared(bytes)


def interned(octets: bytes) -> bytes:
    return _OCTETS.of(octets)
