"""A table with an entry for each router, in a sixth of the memory of a dict.

A router keeps a dozen such tables for each link, and a simulation holds all routers. So each
router-id gets a number, once for the whole process, and a table is a list by those numbers.
"""

from typing import Final, Generic, TypeVar

MOST_NUMBERED: Final = 4096  # Numbers are never reused, so further names go into a dict.
_NUMBERS: Final[dict[bytes, int]] = {}
_NAMES: Final[list[bytes]] = []

Value = TypeVar("Value")


class ByRouter(Generic[Value]):
    __slots__ = ("_listed", "_numbered", "_others", "size")

    def __init__(self, *, numbered: bool = True) -> None:
        """A table of a few keys that are no routers is not `numbered`, to keep all lists short."""
        self.size = 0
        self._numbered = numbered
        self._listed: list[Value | None] = []
        self._others: dict[bytes, Value] = {}

    def get(self, name: bytes) -> Value | None:
        number = _NUMBERS.get(name) if self._numbered else None
        if number is None:
            return self._others.get(name)
        return self._listed[number] if number < len(self._listed) else None

    def put(self, name: bytes, value: Value | None) -> None:
        """Set an entry. None deletes it."""
        old = self.get(name)
        if old is value:
            return
        self.size += (value is not None) - (old is not None)
        number = _number(name) if self._numbered else None
        if number is not None:
            if number >= len(self._listed):
                self._listed = self._listed + [None] * (len(_NAMES) - len(self._listed))
            self._listed[number] = value
        elif value is None:
            del self._others[name]
        else:
            self._others[name] = value

    def names(self) -> list[bytes]:
        """List the routers in order, which then does not depend on how they were numbered."""
        names = [_NAMES[number] for number, value in enumerate(self._listed) if value is not None]
        return sorted(names + list(self._others))

    def items(self) -> list[tuple[bytes, Value]]:
        return [(name, value) for name in self.names() if (value := self.get(name)) is not None]

    def clear(self) -> None:
        self.size = 0
        self._listed = []
        self._others = {}


def _number(name: bytes) -> int | None:
    if name not in _NUMBERS and len(_NAMES) < MOST_NUMBERED:
        _NUMBERS[name] = len(_NAMES)
        _NAMES.append(name)
    return _NUMBERS.get(name)
