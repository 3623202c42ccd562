"""Counts what the routing protocol sends on each port, whichever protocol it is."""

from collections.abc import Collection

import numpy as np

from analysis.arrays import Table
from analysis.network.hops import with_lanes_apart
from patches.adapter import HelloKind
from testbed.experiment.network import Network
from testbed.experiment.packets.hellos import hellos_in

# A port goes by its number, which is its lowest hop.
_COLUMNS = ("router", "neighbour", "packets", "bytes", "hellos", "first_hello", "last_hello")


class _Sent:
    """What one port has sent."""

    def __init__(self) -> None:
        self.packets = self.octets = self.hellos = 0
        self.first_hello = self.last_hello = 0.0

    def row(self) -> tuple[int, int, int, float, float]:
        return self.packets, self.octets, self.hellos, self.first_hello, self.last_hello


class ControlCounter:
    """Listens to every router, and counts from the time `start` on."""

    def __init__(
        self, network: Network, kinds: Collection[HelloKind], *, listens: bool = True
    ) -> None:
        self._network = network
        self._kinds = list(kinds)
        self._sent: list[dict[int, _Sent]] = [{} for _ in network.forwarding.hops]
        network.listen(list(range(len(self._sent))), self._count if listens else None)
        self.start: float = network.now()

    def stop(self) -> Table:
        self._network.listen([], None)
        rows = [
            (router, port, *sent.row())
            for router, ports in enumerate(self._sent)
            for port, sent in ports.items()
        ]
        table = {
            name: column if name.endswith("_hello") else column.astype(np.int64)
            for name, column in zip(_COLUMNS, np.array(sorted(rows)).reshape(-1, 7).T, strict=True)
        }
        return with_lanes_apart(table, "neighbour")

    def _count(self, router: int, port: int, time: float, frame: bytes) -> None:
        if (since := time - self.start) < 0:
            return
        sent = self._sent[router].get(port) or self._sent[router].setdefault(port, _Sent())
        sent.packets += 1
        sent.octets += len(frame)
        if self._kinds and (hellos := len(hellos_in(frame, self._kinds))):
            sent.first_hello = sent.first_hello if sent.hellos else since
            sent.last_hello = since
            sent.hellos += hellos


def count_control_traffic(network: Network, duration: float) -> Table:
    """Count what each Babel router sends on each port in that time."""
    counter = ControlCounter(network, ["babel"])
    network.advance(counter.start + duration)
    return counter.stop()
