"""What a timer policy may know."""

from collections.abc import Callable
from typing import NamedTuple

from agents.babel.config import Timers
from agents.centrality.record import Record


class View(NamedTuple):
    """What one router knows when it chooses its hello intervals."""

    own: Record
    urgencies: list[float]  # There is one for each interface that this router tunes.
    records: list[Record]  # Those of all known routers, this one included.

    def importance(self) -> Callable[[Record], float]:
        """Make a function that gives a router's load with its own traffic, so that none is zero."""
        ends = self._ends()
        return lambda record: record.load + ends(record)

    def total_traffic(self) -> float:
        return sum(map(self._ends(), self.records)) / 2

    def _ends(self) -> Callable[[Record], float]:
        """Make a function that gives the traffic that starts or ends at a router."""
        others = len(self.records) - 1
        total_weight = sum(record.weight for record in self.records)

        def ends(record: Record) -> float:
            by_weights = record.weight * others + total_weight - record.weight
            return by_weights if record.ends is None else record.ends

        return ends


# Gives a hello interval for each interface of the view.
Allocation = Callable[[View, Timers], list[float]]
