"""A schedule: some faults on one map, and the scenario that plays them."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from analysis.network.faults import ACTIONS, REMOVE, RESTORE

Pair = tuple[str, str]


class Fault(NamedTuple):
    """It lasts so many `seconds`, or with None for good. It names routers as a scenario does."""

    action: str
    start: float
    seconds: float | None
    routers: tuple[str, ...] = ()
    links: tuple[Pair, ...] = ()
    one_way: bool = False
    settings: tuple[tuple[str, float], ...] = ()

    @property
    def end(self) -> float:
        return math.inf if self.seconds is None else round(self.start + self.seconds, 4)

    @property
    def nearby(self) -> list[str]:
        """The routers that it names, and those at which its links begin."""
        return [*self.routers, *(a for a, _ in self.links)]

    def events(self) -> list[dict[str, Any]]:
        """Write it as the events of a timeline."""
        place: dict[str, Any] = {"routers": list(self.routers)}
        if self.links:
            place = {"links": [list(pair) for pair in self.links]}
        manner = ({"one_way": True} if self.one_way else {}) | dict(self.settings)
        events = [{"at": self.start, "action": self.action} | place | manner]
        if self.seconds is not None:
            undoing = ACTIONS[self.action].undone_by
            only = {"fault": self.action} if undoing == RESTORE.name else {}
            events.append({"at": self.end, "action": undoing} | place | only)
        return events

    def clashes_with(self, other: "Fault") -> bool:
        """Whether one would end the other, or would name a link while that is not there."""
        are_related = self.action == other.action or REMOVE.name in (self.action, other.action)
        overlap = self.start <= other.end and other.start <= self.end
        return are_related and overlap and not self._places.isdisjoint(other._places)

    @property
    def _places(self) -> set[str | frozenset[str]]:
        pairs = (frozenset(end.partition("#")[0] for end in pair) for pair in self.links)
        return {*self.routers, *pairs}


class Schedule(NamedTuple):
    """`seed` decides the luck of the boot, and the moment of the first fault."""

    arm: int
    map: str
    seed: int
    faults: tuple[Fault, ...]

    @property
    def events(self) -> list[dict[str, Any]]:
        events = (event for fault in self.faults for event in fault.events())
        return sorted(events, key=lambda event: event["at"])

    def with_faults(self, faults: Iterable[Fault]) -> "Schedule":
        """Put them in order, begin at 0, and leave out any that clashes with an earlier one."""
        kept: list[Fault] = []
        for fault in sorted(faults, key=lambda each: each.start):
            if not any(map(fault.clashes_with, kept)):
                kept.append(fault)
        shifted = (each._replace(start=round(each.start - kept[0].start, 4)) for each in kept)
        return self._replace(faults=tuple(shifted))

    def replacing(self, position: int, *faults: Fault) -> "Schedule":
        return self.with_faults([*self.faults[:position], *faults, *self.faults[position + 1 :]])
