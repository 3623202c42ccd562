"""What a timer policy may know."""

from collections.abc import Callable
from typing import NamedTuple

from agents.babel.config import Timers
from agents.centrality.record import Record


class View(NamedTuple):
    """What one router knows when it chooses its hello intervals."""

    own: Record
    urgencies: list[float]  # one for each link that this router tunes
    records: list[Record]  # of every known router, this one included

    def importance(self) -> Callable[[Record], float]:
        """Make a function that gives a router's load with its own traffic, so that none is zero."""
        others = len(self.records) - 1
        total_weight = sum(record.weight for record in self.records)
        return lambda record: record.load + record.weight * others + total_weight - record.weight


# Gives a hello interval for each link of the view.
Allocation = Callable[[View, Timers], list[float]]
