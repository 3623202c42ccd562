"""Data packets between routers: who sends when, and what arrives."""

import heapq
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from analysis.arrays import Table
from analysis.record.demand import Demand
from analysis.record.forwarding import DEFAULT
from testbed.scenario.plan import Plan

IN_FLIGHT = 0.2  # seconds to wait for the last packets, on fast links
DATA_FRAME = 70  # octets: the headers, and a packet's number
_LONGEST_FLIGHT = 10.0
_MOST_HOPS = 30
_BATCH = 4096
_GOLDEN = (5**0.5 - 1) / 2

Pairs = Iterator[Sequence[int]]


def every_pair_in_turn(size: int, rng: np.random.Generator) -> Pairs:
    pairs = np.argwhere(~np.eye(size, dtype=bool))
    return itertools.cycle(rng.permutation(pairs).tolist())


def pairs_by_demand(demand: Demand, rng: np.random.Generator) -> Pairs:
    """Visit each pair as often as its demand says, and more evenly than chance would."""
    cells = rng.permutation(np.argwhere(demand.sent))
    ends = np.cumsum(demand.sent[tuple(cells.T)]) / demand.total
    pairs, start = cells[:, ::-1], rng.random()
    pairs[pairs == demand.sent.shape[1]] = DEFAULT
    for first in itertools.count(0, _BATCH):
        points = (start + np.arange(first, first + _BATCH) * _GOLDEN) % 1
        yield from pairs[np.searchsorted(ends[:-1], points, side="right")].tolist()


def longest_flight(plan: Plan) -> float:
    """Estimate how long a packet that will arrive can be under way."""
    delays, waits = [], [0.0]
    for states in plan.links.ever.values():
        delays.append(max((state.delay or 0) + (state.jitter or 0) for state in states))
        waits += [state.outage_seconds or 0 for state in states if state.outage == "hold"]
        waits += [state.queue * DATA_FRAME * 8 / state.rate for state in states if state.rate]
    longest_path = sum(heapq.nlargest(min(len(plan.topology.nodes), _MOST_HOPS), delays))
    return min(IN_FLIGHT + longest_path + 2 * max(waits), _LONGEST_FLIGHT)


class Traffic:
    """Packets at a steady rate, while pairs last. A back end sends those `due`."""

    def __init__(self, pairs: Pairs, rate: float, start: float) -> None:
        self._pairs, self._gap = pairs, 1 / rate
        self._sent: list[tuple[float, int, int]] = []
        self.next_at: float = start
        self.delivered = bytearray()

    def due(self, now: float) -> Iterator[tuple[int, int, int]]:
        """Yield the number, source and destination of each packet that should be sent by now."""
        while self.next_at <= now:
            self.next_at += self._gap
            if (pair := next(self._pairs, None)) is None:
                self.stop()
                return
            source, destination = pair
            self._sent.append((now, source, destination))
            self.delivered.append(0)
            yield len(self._sent) - 1, source, destination

    def stop(self) -> None:
        self.next_at = np.inf

    def table(self, origin: float) -> Table:
        time, source, destination = np.array(self._sent).reshape(-1, 3).T
        return {
            "time": time - origin,
            "source": source.astype(np.int32),
            "destination": destination.astype(np.int32),
            "delivered": np.array(self.delivered, bool),
        }
