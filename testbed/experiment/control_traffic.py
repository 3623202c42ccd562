"""Counts what the routing protocol sends on each port, whichever protocol it is."""

from collections import defaultdict
from collections.abc import Callable, Collection

import numpy as np

from analysis.arrays import Table
from patches.adapter import HelloKind
from testbed.experiment.network import Network
from testbed.experiment.packets.hellos import hellos_in

# A port goes by its number, which is that of its lowest neighbour.
_COLUMNS = ("router", "neighbour", "packets", "bytes", "hellos", "first_hello", "last_hello")

SentFrame = tuple[int, int, float, bytes]  # router, port, seconds since the start, and frame


class ControlCounter:
    """Listens to every router, and counts from the time `start` on."""

    def __init__(
        self, network: Network, kinds: Collection[HelloKind], *, keep_frames: bool = False
    ) -> None:
        self._network, self._kinds, self._keep_frames = network, kinds, keep_frames
        self._rows: dict[tuple[int, int], list[float]] = defaultdict(lambda: [0.0] * 5)
        self.frames: list[SentFrame] = []
        network.listen(list(range(len(network.forwarding.hops))), self._count)
        self.start = network.now()

    def stop(self) -> Table:
        self._network.listen([], None)
        rows = [[*port, *row] for port, row in sorted(self._rows.items())]
        return {
            name: column if name.endswith("_hello") else column.astype(np.int64)
            for name, column in zip(_COLUMNS, np.array(rows).reshape(-1, 7).T, strict=True)
        }

    def _count(self, router: int, port: int, time: float, frame: bytes) -> None:
        if (since := time - self.start) < 0:
            return
        row = self._rows[router, port]
        row[0] += 1
        row[1] += len(frame)
        if self._kinds and (hellos := len(hellos_in(frame, self._kinds))):
            row[2:] = row[2] + hellos, row[3] if row[2] else since, since
        if self._keep_frames:
            self.frames.append((router, port, since, frame))


def count_control_traffic(
    network: Network,
    duration: float,
    kinds: tuple[HelloKind, ...] = ("babel",),
    meanwhile: Callable[[], object] = lambda: None,
) -> Table:
    """Count what each router sends on each port in that time, while `meanwhile` runs."""
    counter = ControlCounter(network, kinds)
    meanwhile()
    network.advance(counter.start + duration)
    return counter.stop()
