"""What is due in a simulation, earliest first."""

import math


class Appointment:
    def __init__(self) -> None:
        self.time = math.inf
        self.order = 0  # of two that are due together, the one that was made first goes first

    def precedes(self, other: "Appointment") -> bool:
        return self.time < other.time or (self.time == other.time and self.order < other.order)


class Agenda:
    """A binary heap. Compiled, it compares plain numbers, where `heapq` would compare tuples."""

    def __init__(self) -> None:
        self._heap: list[Appointment] = []
        self._made = 0

    def add(self, time: float, new: Appointment) -> None:
        self._made += 1
        new.time = time
        new.order = self._made
        self._heap.append(new)
        self._raise(new, len(self._heap) - 1)

    def take(self, until: float) -> Appointment | None:
        """Remove and return the first, if it is due by then."""
        heap = self._heap
        if not heap or heap[0].time > until:
            return None
        first = heap[0]
        last = heap.pop()
        if heap:
            gap = 0
            size = len(heap)
            while (child := 2 * gap + 1) < size:
                if child + 1 < size and heap[child + 1].precedes(heap[child]):
                    child += 1
                heap[gap] = heap[child]
                gap = child
            self._raise(last, gap)
        return first

    def _raise(self, rising: Appointment, gap: int) -> None:
        heap = self._heap
        while gap and rising.precedes(heap[parent := (gap - 1) >> 1]):
            heap[gap] = heap[parent]
            gap = parent
        heap[gap] = rising
