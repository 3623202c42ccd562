"""When links are out: each at random times of its own, which are the same in every arm."""

import heapq
import math
import random
from collections.abc import Iterator

import numpy as np

from analysis.arrays import Table
from analysis.record.events import Direction
from testbed.scenario.plan import Plan


class Outages:
    """A back end takes what is `due` as its time advances, and acts on `out`."""

    def __init__(self, plan: Plan, now: float) -> None:
        self.out: dict[Direction, float] = {}  # those in an outage, with the time of its end
        self._seed = plan.scenario.seed
        # Both directions of a link go out together, unless their settings differ.
        groups: dict[tuple[frozenset[int], float, float], list[Direction]] = {}
        for direction, each in plan.links.conditions.items():
            if each.outage_every and each.outage_seconds:
                key = frozenset(direction), each.outage_every, each.outage_seconds
                groups.setdefault(key, []).append(direction)
        self._groups = [(ways, every, seconds) for (_, every, seconds), ways in groups.items()]
        self._rngs: list[random.Random] = []
        self._turns: list[tuple[float, int]] = []  # when each group next goes out or returns
        self._log: list[tuple[float, int, int, bool]] = []
        self.redraw("boot", now)

    @property
    def next_at(self) -> float:
        return self._turns[0][0] if self._turns else math.inf

    def redraw(self, occasion: str, now: float) -> None:
        """Start a new log, and draw the outages from now on by the seed and this name alone."""
        numbers = range(len(self._groups))
        self._rngs = [random.Random(f"{self._seed} {occasion} {number}") for number in numbers]
        self._log = [(now, *direction, True) for direction in self.out]
        self._turns = sorted(
            (self.out.get(ways[0]) or now + self._pause(number), number)
            for number, (ways, _, _) in enumerate(self._groups)
        )

    def due(self, now: float) -> Iterator[Direction]:
        """Yield each direction whose outage begins or ends by now, with `out` up to date."""
        while self.next_at <= now:
            at, number = self._turns[0]
            ways, _, seconds = self._groups[number]
            begins = ways[0] not in self.out
            following = at + (seconds if begins else self._pause(number))
            heapq.heapreplace(self._turns, (following, number))
            for direction in ways:
                if begins:
                    self.out[direction] = following
                else:
                    del self.out[direction]
                self._log.append((now, *direction, begins))
                yield direction

    def tables(self, origin: float) -> dict[str, Table]:
        """Return the log as a part's table, if any link has outages."""
        if not self._groups:
            return {}
        time, router, neighbour, begins = np.array(self._log).reshape(-1, 4).T
        ends = {"router": router.astype(np.int32), "neighbour": neighbour.astype(np.int32)}
        return {"outages": {"time": (time - origin).clip(0), **ends, "out": begins.astype(bool)}}

    def _pause(self, number: int) -> float:
        _, every, seconds = self._groups[number]
        return self._rngs[number].expovariate(1 / (every - seconds))
