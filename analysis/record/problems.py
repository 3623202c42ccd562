"""What went wrong while an arm ran, as its `problems.json` keeps it."""

import signal
from typing import Literal, NamedTuple

from analysis.record.stored import Stored

When = Literal["starting", "running", "stopping"]
_QUOTED_LINES = 3


class Death(Stored):
    """A daemon that ended in a way that nobody asked for.

    Attributes:
        router: The id of its router.
        when: "starting" is before any router had a route, and "stopping" after it was told to.
        status: Its exit status, or the negative number of the signal that ended it. It is None if
            the daemon hung: it would not stop, or it computed without end.
    """

    router: str
    when: When
    status: int | None
    last_lines: list[str]
    label: str = ""  # That of its router, if the map gives one.

    def __str__(self) -> str:
        log = " | ".join(self.last_lines[-_QUOTED_LINES:])
        return f"{self.summary}; its log ends: {log}" if log else self.summary

    @property
    def summary(self) -> str:
        told = " when it was told to stop" if self.when == "stopping" else ""
        name = f"{self.router} ({self.label})" if self.label else self.router
        return f"the daemon of router {name} {self._how}{told}"

    @property
    def _how(self) -> str:
        if self.status is None:
            return "hung"
        if self.status >= 0:
            return f"died with exit status {self.status}"
        names = {each.value: each.name for each in signal.Signals}
        return f"died of {names.get(-self.status, f'signal {-self.status}')}"


class Problem(NamedTuple):
    """A fault that ended a boot of the network."""

    arm: int
    text: str
    trial: int | None = None  # The trial that it ended.
    death: Death | None = None
    is_unrouted: bool = False  # Whether the daemons ran on, but never found working routes.


class Problems(Stored):
    """`failed_attempts` has a trial's number once for each time that a fault ended it."""

    problems: list[str] = []
    failed_attempts: list[int] = []
    deaths: list[Death] = []
    unrouted_boots: int = 0

    def add(self, problem: Problem) -> None:
        self.problems.append(problem.text)
        if problem.trial is not None:
            self.failed_attempts.append(problem.trial)
        if problem.death:
            self.deaths.append(problem.death)
        self.unrouted_boots += problem.is_unrouted
