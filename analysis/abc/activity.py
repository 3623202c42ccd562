"""The paper's activity model: who talks to whom (its sections 3.2.2 and 5.3)."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Distribution = Literal["uniform", "gaussian", "power-law"]


class Activity(NamedTuple):
    """A pair's chance is its source's send level times its destination's receive level.

    The levels are drawn once, from `seed`. With `noise`, each interval scales each of them by a
    factor between 0.8 and 1.2.
    """

    distribution: Distribution = "gaussian"
    seed: int = 0
    noise: bool = False

    def levels(self, size: int) -> NDArray[np.float64]:
        """Send levels and receive levels."""
        rng = np.random.default_rng([self.seed, size])
        if self.distribution == "uniform":
            return 1 - rng.random((2, size))
        if self.distribution == "gaussian":
            return np.maximum(rng.normal(1, 0.25, (2, size)), 0.01)
        return 1 + rng.pareto(1.5, (2, size))

    def draw(
        self, size: int, count: int, rng: np.random.Generator
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The sources and destinations of one interval, sorted by destination."""
        levels = self.levels(size) * (rng.uniform(0.8, 1.2, (2, size)) if self.noise else 1)
        send, receive = levels / levels.sum(axis=1, keepdims=True)
        nodes = np.arange(size, dtype=np.int32)
        sources = rng.permutation(np.repeat(nodes, rng.multinomial(count, send)))
        # Nobody talks to itself: weigh destinations by that, then redraw the sources that clash.
        chances = receive * (1 - send)
        destinations = np.repeat(nodes, rng.multinomial(count, chances / chances.sum()))
        while len(clashes := np.flatnonzero(sources == destinations)):
            sources[clashes] = rng.choice(nodes, len(clashes), p=send)
        return sources, destinations
