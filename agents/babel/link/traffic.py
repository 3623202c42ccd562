"""Watches the interfaces' packet counters, where a failure shows long before a hello is due.

Silence proves nothing, as traffic also pauses and moves. It is only a reason to probe.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Final

from agents.babel.link.interface import Interface, PacketCounts
from agents.babel.pacing import Allowance, TokenBucket

# Packets that arrive at random leave a gap of so many only once in 400.
_MISSING_PACKETS: Final = 6
# Looking more often would cost more processor time than routing does.
_SHORTEST_SILENCE: Final = 0.03
_MOST_TOLERANCE: Final = 64
# Traffic is unanswered once so many packets have left, and each that arrives makes up for as many.
_UNANSWERED: Final = 4
# Traffic may well flow one way for good, so after the first few such checks they are rare.
_CHECKS_AT_ONCE: Final = 2
_HELLOS_FOR_A_CHECK: Final = 30
_MEMORY: Final = 1.0  # A rate is averaged over so many base hello intervals.


class DataFlow:
    """The data traffic of one interface: all packets that it counts, less Babel's own."""

    def __init__(self, interface: Interface) -> None:
        self.silent_at = math.inf
        # Much traffic leaves, but too little arrives for its end to be noticed.
        self.is_one_way = False
        self._interface = interface
        self._hello = interface.timers.hello
        # It starts at a half, so one false alarm changes nothing.
        self._tolerance = Allowance(0.5, _MOST_TOLERANCE)
        self._checks = TokenBucket(1 / (_HELLOS_FOR_A_CHECK * self._hello), _CHECKS_AT_ONCE)
        self._received = self._sent = self._unanswered = 0
        self._read_at = self._arrived_at = -math.inf
        self._packets = self._seconds = 0.0  # Both fade with time, and their ratio is the rate.

    def has_fallen_silent(self, counts: PacketCounts, now: float) -> bool:
        own = self._interface.packets
        received = counts.received - own.received
        sent = counts.sent - own.sent
        arrived = received - self._received
        left = sent - self._sent
        elapsed = now - self._read_at
        self._received = received
        self._sent = sent
        self._read_at = now
        self.is_one_way = (
            self.silent_at == math.inf and left * self._hello >= _MISSING_PACKETS * elapsed
        )
        if elapsed < math.inf:
            self._unanswered = max(self._unanswered + left - _UNANSWERED * max(arrived, 0), 0)
        if arrived > 0 and elapsed < math.inf:
            self._note_arrivals(arrived, min(now - self._arrived_at, elapsed + self._hello), now)
        elif now >= self.silent_at:
            self.silent_at = math.inf
            self._packets = 0.0
            self._seconds = 0.0
            return True
        return False

    def wants_check(self, now: float) -> bool:
        """Say whether traffic leaves and next to none arrives, as if the link passed no unicast."""
        if self._unanswered < _UNANSWERED or self.silent_at < math.inf:
            return False
        self._unanswered = 0
        return self._checks.take(now)

    def tolerate_more(self, now: float) -> None:
        self._tolerance.double(now, self._hello)

    def _note_arrivals(self, packets: int, seconds: float, now: float) -> None:
        fading = math.exp(-seconds / (_MEMORY * self._hello))
        self._packets = self._packets * fading + packets
        self._seconds = self._seconds * fading + seconds
        usual = max(_MISSING_PACKETS * self._seconds / self._packets, _SHORTEST_SILENCE)
        silence = usual * max(self._tolerance.at(now), 1.0)
        self._arrived_at = now
        self.silent_at = now + silence if silence < self._hello else math.inf
        self._interface.data_expected_by = now + silence if silence < self._hello else now


class TrafficWatch:
    def __init__(self, hello: float) -> None:
        self.flows: dict[Interface, DataFlow] = {}
        self.due = math.inf  # The time at which some busy link will have been silent for too long.
        self.unanswered: list[Interface] = []  # The last reading gave reason to check these.
        self._hello = hello
        self._worth_reading_at = -math.inf

    def wants_counts(self, now: float) -> bool:
        """Say whether to read the counters. A router that is awake anyway reads them early."""
        return now >= self._worth_reading_at

    def read(
        self, interfaces: Iterable[Interface], counts: Mapping[int, PacketCounts], now: float
    ) -> list[Interface]:
        """Return the busy interfaces that have fallen silent."""
        flows = {}
        silent = []
        due = math.inf
        for interface in interfaces:
            if counted := counts.get(interface.config.index):
                flow = flows[interface] = self.flows.get(interface) or DataFlow(interface)
                if flow.has_fallen_silent(counted, now):
                    silent.append(interface)
                due = min(due, flow.silent_at)
        self.flows = flows
        self.unanswered = [interface for interface, flow in flows.items() if flow.wants_check(now)]
        self.due = max(due, now + _SHORTEST_SILENCE / 2)
        self._worth_reading_at = now + min((self.due - now) / 2, self._hello)
        return silent
