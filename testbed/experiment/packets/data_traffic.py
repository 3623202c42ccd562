"""Data packets between routers: who sends when, and what arrives."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from analysis.arrays import Table

IN_FLIGHT = 0.2  # seconds to wait for the last packets

Pairs = Iterator[Sequence[int]]


def every_pair_in_turn(size: int, rng: np.random.Generator) -> Pairs:
    pairs = np.argwhere(~np.eye(size, dtype=bool))
    return itertools.cycle(rng.permutation(pairs).tolist())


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
