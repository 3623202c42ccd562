"""The books on data packets between routers: which were sent, and which arrived."""

import heapq
from array import array
from collections import deque
from collections.abc import Iterator

import numpy as np

from analysis.arrays import Table
from analysis.network.conditions import ETHERNET_HEADER
from testbed.experiment.packets.patterns import Packets
from testbed.scenario.plan import Plan

IN_FLIGHT = 0.2  # seconds to wait for the last packets, on fast links
_LONGEST_FLIGHT = 10.0
_MOST_HOPS = 30


def longest_flight(plan: Plan) -> float:
    """Estimate how long a packet that will arrive can be under way."""
    delays = []
    waits = [0.0]
    bits = 8 * (ETHERNET_HEADER + plan.test_packet)
    for states in plan.links.ever.values():
        delays.append(max(state.longest_delay for state in states))
        waits += [state.outage_seconds or 0 for state in states if state.outage == "hold"]
        waits += [state.queue * bits / state.rate for state in states if state.rate]
    longest_path = sum(heapq.nlargest(min(len(plan.topology.nodes), _MOST_HOPS), delays))
    return min(IN_FLIGHT + longest_path + 2 * max(waits), _LONGEST_FLIGHT)


class Traffic:
    """These packets, the first of them at `start`. A back end sends those that are `due`."""

    def __init__(self, packets: Packets, start: float) -> None:
        self._packets = packets
        self._sent = array("d")  # each time, source and destination; a long window has millions
        self._delivered = bytearray()
        self._forgotten = 0
        self.next_at: float = start

    def due(self, now: float) -> Iterator[tuple[int, int, int]]:
        """Yield the number, source and destination of each packet that should be sent by now."""
        while self.next_at <= now:
            if (packet := next(self._packets, None)) is None:
                self.next_at = np.inf
                return
            source, destination, gap = packet
            self._sent.extend((self.next_at, source, destination))
            self._delivered.append(0)
            self.next_at += gap
            yield self._forgotten + len(self._delivered) - 1, source, destination

    def catch_up(self, now: float) -> None:
        """Note the packets that someone else has sent by now."""
        deque(self.due(now), maxlen=0)

    def deliver(self, number: int) -> None:
        if 0 <= number - self._forgotten < len(self._delivered):
            self._delivered[number - self._forgotten] = 1

    def forget(self) -> None:
        """Leave the packets sent so far out of the table."""
        self._forgotten += len(self._delivered)
        self._sent = array("d")
        self._delivered = bytearray()

    def table(self, origin: float, until: float = np.inf) -> Table:
        time, source, destination = np.array(self._sent).reshape(-1, 3).T
        columns: Table = {
            "time": time - origin,
            "source": source.astype(np.int32),
            "destination": destination.astype(np.int32),
            "delivered": np.array(self._delivered, bool),
        }
        return {name: column[time <= until] for name, column in columns.items()}

    def tally(self, start: float, end: float) -> Table:
        """Count by pair the packets that were sent in that time, and those that were lost."""
        packets = self.table(0.0, end)
        within = packets["time"].astype(np.float64) >= start
        ends = np.column_stack([packets["source"], packets["destination"]]).astype(np.int32)[within]
        # A pair's two numbers, read as one, sort far faster than as a row.
        keys, which, sent = np.unique(ends.view(np.int64), return_inverse=True, return_counts=True)
        source, destination = keys.view(np.int32).reshape(-1, 2).T
        is_lost = ~packets["delivered"].astype(bool)[within]
        lost = np.bincount(which.ravel()[is_lost], minlength=len(keys))
        return {"source": source, "destination": destination, "sent": sent, "lost": lost}
