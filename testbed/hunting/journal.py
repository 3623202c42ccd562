"""Every schedule that a hunt has played, a line each, so that it can be stopped and resumed."""

from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from analysis.record import storage
from analysis.record.storage import DamagedError
from testbed.execution.play import Played
from testbed.hunting.schedule import Schedule

JOURNAL = "schedules.jsonl"


class Attempt(NamedTuple):
    """`seconds` is how long the search had run by then. `problem` says why it was not played."""

    schedule: Schedule
    played: Played
    seconds: float
    problem: str | None = None


_LINE = TypeAdapter(Attempt)


class Journal:
    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL
        if not self._path.exists():
            storage.write_file(self._path, "")
        *lines, cut_off = self._path.read_bytes().split(b"\n")
        self.attempts: list[Attempt] = []
        for number, line in enumerate(lines, 1):
            try:
                self.attempts.append(_LINE.validate_json(line))
            except ValidationError:
                raise DamagedError(self._path, f"line {number} is no schedule") from None
        if cut_off:
            storage.write_file(self._path, b"".join(line + b"\n" for line in lines))

    @property
    def seconds(self) -> float:
        return self.attempts[-1].seconds if self.attempts else 0.0

    def add(self, attempt: Attempt) -> None:
        with self._path.open("ab") as file:
            file.write(_LINE.dump_json(attempt) + b"\n")
        self.attempts.append(attempt)
