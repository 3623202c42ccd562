"""A table with an entry for each router, in a sixth of the memory of a dict.

A router keeps a dozen such tables for each link, and a simulation holds all routers. So each
router-id gets a number, once for the whole process, and a table is a list by those numbers.
"""

from typing import Final, Generic, TypeVar

MOST_NUMBERED: Final = 4096  # a number is never taken back, so any further names go into a dict

Value = TypeVar("Value")


class _Numbering:
    def __init__(self) -> None:
        self.names: list[bytes] = []
        self._numbers: dict[bytes, int] = {}
        self._name, self._number = b"", -1  # one router is mostly looked up in many tables in a row

    def find(self, name: bytes) -> int:
        """Return a router's number, or -1 if it has none."""
        if name is not self._name:
            self._name, self._number = name, self._numbers.get(name, -1)
        return self._number

    def assign(self, name: bytes) -> int:
        if self.find(name) < 0 and len(self.names) < MOST_NUMBERED:
            self._number = self._numbers[name] = len(self.names)
            self.names.append(name)
        return self._number


_NUMBERING: Final = _Numbering()


class ByRouter(Generic[Value]):
    __slots__ = ("_listed", "_numbered", "_others", "size")

    def __init__(self, *, numbered: bool = True) -> None:
        """A table of a few other names is not `numbered`, or they would lengthen every list."""
        self.size = 0
        self._numbered = numbered
        self._listed: list[Value | None] = []
        self._others: dict[bytes, Value] = {}

    def get(self, name: bytes) -> Value | None:
        number = _NUMBERING.find(name) if self._numbered else -1
        if number < 0:
            return self._others.get(name)
        return self._listed[number] if number < len(self._listed) else None

    def put(self, name: bytes, value: Value | None) -> None:
        """Set an entry. None deletes it."""
        old = self.get(name)
        if old is value:
            return
        self.size += (value is not None) - (old is not None)
        number = _NUMBERING.assign(name) if self._numbered else -1
        if number >= 0:
            if number >= len(self._listed):
                self._listed = self._listed + [None] * (len(_NUMBERING.names) - len(self._listed))
            self._listed[number] = value
        elif value is None:
            del self._others[name]
        else:
            self._others[name] = value

    def names(self) -> list[bytes]:
        """List the routers in order, which then does not depend on how they were numbered."""
        every = _NUMBERING.names
        names = [every[number] for number, value in enumerate(self._listed) if value is not None]
        return sorted(names + list(self._others))

    def items(self) -> list[tuple[bytes, Value]]:
        return [(name, value) for name in self.names() if (value := self.get(name)) is not None]

    def clear(self) -> None:
        self.size, self._listed, self._others = 0, [], {}
