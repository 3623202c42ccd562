"""When links are out: each at random times of its own, which are the same in every arm."""

import heapq
import math
import random

import numpy as np

from analysis.arrays import Table
from analysis.network.faults import OUTAGE
from analysis.network.hops import Direction, with_lanes_apart
from analysis.network.state import ActiveFault, NetworkState
from testbed.scenario.plan import Plan


class OutageSchedule:
    """Begins and ends the outages in a network's state. A back end has it `play` as time passes."""

    def __init__(self, plan: Plan, state: NetworkState, now: float) -> None:
        self._state = state
        self._seed = plan.scenario.seed
        # Both directions of a link go out together, unless their settings differ.
        groups: dict[tuple[int, float, float], list[Direction]] = {}
        for (router, hop), each in plan.links.conditions.items():
            if each.outage_every and each.outage_seconds:
                key = state.map.exits[router][hop], each.outage_every, each.outage_seconds
                groups.setdefault(key, []).append((router, hop))
        self._groups = [(ways, every, seconds) for (_, every, seconds), ways in groups.items()]
        self._rngs: list[random.Random] = []
        self._turns: list[tuple[float, int]] = []  # When each group next goes out or returns.
        self._log: list[tuple[float, int, int, bool]] = []
        self.redraw("boot", now)

    @property
    def next_at(self) -> float:
        return self._turns[0][0] if self._turns else math.inf

    def redraw(self, occasion: str, now: float) -> None:
        """Start a new log, and draw the outages from now on by the seed and this name alone."""
        numbers = range(len(self._groups))
        self._rngs = [random.Random(f"{self._seed} {occasion} {number}") for number in numbers]
        self._log = [(now, *direction, True) for direction in self._state.places_with(OUTAGE)]
        self._turns = sorted(
            (self._state.out_until(ways[0]) or now + self._pause(number), number)
            for number, (ways, _, _) in enumerate(self._groups)
        )

    def play(self, now: float) -> list[int]:
        """Begin and end the outages that are due by now, and list the routers that send there."""
        senders = []
        while self.next_at <= now:
            at, number = self._turns[0]
            ways, _, seconds = self._groups[number]
            begins = not self._state.out_until(ways[0])
            following = at + (seconds if begins else self._pause(number))
            heapq.heapreplace(self._turns, (following, number))
            for direction in ways:
                if begins:
                    self._state.begin(ActiveFault(OUTAGE, direction, value=following))
                else:
                    self._state.end(direction, [OUTAGE])
                self._log.append((now, *direction, begins))
                senders.append(direction[0])
        return senders

    def tables(self, origin: float) -> dict[str, Table]:
        """Return the log as a part's table, if any link has outages."""
        if not self._groups:
            return {}
        time, router, hop, begins = np.array(self._log).reshape(-1, 4).T
        ends = {"router": router.astype(np.int32), "neighbour": hop.astype(np.int32)}
        table: Table = {"time": (time - origin).clip(0), **ends, "out": begins.astype(bool)}
        return {"outages": with_lanes_apart(table, "neighbour")}

    def _pause(self, number: int) -> float:
        _, every, seconds = self._groups[number]
        return self._rngs[number].expovariate(1 / (every - seconds))
