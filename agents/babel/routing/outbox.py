"""The updates that one interface still has to send, at a pace that a slow link can carry.

It holds destinations, not packets, and encodes them as they leave. So however often a route
changes while it waits, only its latest state is sent.
"""

import math
from collections.abc import Iterable
from itertools import islice
from typing import Final, TypeVar

from agents.babel.link.interface import Interface
from agents.babel.pacing import TokenBucket
from agents.babel.routing.route import Destination
from agents.babel.routing.table import RouteTable
from agents.babel.wire.message import INFINITY, Prefix
from agents.babel.wire.update_writer import UpdateWriter

# That is 1 Mbit/s, which sends the largest table in one or two update intervals.
_PACKETS_PER_SECOND: Final = 100
_PACKETS_AT_ONCE: Final = 16
# Changed routes may take so many more packets at once. They hold the largest table.
_REPAIR_PACKETS: Final = 256
_REPAIR_RATE: Final = 25
_BATCH: Final = 400  # So many updates are encoded in one go, and they fill a few packets.
_DUMP_GAP: Final = 0.5
_PUNCTUAL: Final = 0.2  # A full update that is late by fewer seconds counts as on time.
_MAX_REQUESTED: Final = 4096
_GOLDEN: Final = (math.sqrt(5) - 1) / 2  # Steps of this share never repeat, and spread evenly.

_Waiting = TypeVar("_Waiting")


class _Page:
    """One encoded packet of a full update, or dump, as it was at one revision of the table."""

    def __init__(self, destinations: list[Destination], run: bytes, revision: int) -> None:
        self.destinations = destinations
        self.run = run
        self.revision = revision


class Outbox:
    def __init__(self, interface: Interface, table: RouteTable, bit: int) -> None:
        self.interface = interface
        self.bit = bit  # It stands for this interface in `Destination.told`.
        self.deadline = math.inf
        self._table = table
        self._changed: dict[Destination, None] = {}
        self._changes_at = math.inf
        self._requested: dict[Prefix, None] = {}
        self.retracted: dict[Destination, float] = {}  # The recent retractions, each with its time.
        self._encoded: list[bytes] = []  # The last of these leaves first.
        self._pages: list[_Page] = []
        self._unsent_pages: list[_Page] = []
        self._turn = 0.0
        self._dump_at = math.inf
        self._dumped_at = -math.inf
        self._calm_turns = 0  # The update intervals since the link was new, or last lost a hello.
        self._pace = TokenBucket(_PACKETS_PER_SECOND, _PACKETS_AT_ONCE)
        self._reserve = TokenBucket(_REPAIR_RATE, _REPAIR_PACKETS)
        self._is_news = False  # The encoded packets hold changed routes.

    def add_changes(self, destinations: dict[Destination, None]) -> None:
        """Queue changed destinations. They are not sent before `release_changes`."""
        self._changed.update(destinations)

    def add_change(self, destination: Destination) -> None:
        self._changed[destination] = None

    def release_changes(self, at: float) -> None:
        if self._changed:
            self._changes_at = min(self._changes_at, at)
            self.deadline = min(self.deadline, at)

    def hasten(self, destination: Destination, now: float) -> None:
        if destination in self._changed and destination.metric != INFINITY:
            self.release_changes(now)

    def repeat(self, destinations: Iterable[Destination]) -> None:
        """Queue again what may have been lost, retractions included."""
        for destination in destinations:
            self._changed[destination] = None
            if destination in self.retracted:
                destination.told |= self.bit

    def retract_unforwarded(self, now: float) -> None:
        """Take back the routes whose packets the kernel has stopped passing on from here."""
        destinations = self._table.destinations.values()
        self.repeat(each for each in destinations if not self._can_carry(each))
        self.release_changes(now)

    def request(self, prefix: Prefix, now: float) -> None:
        if len(self._requested) < _MAX_REQUESTED:
            self._requested[prefix] = None
            self.deadline = now

    def dump_periodically(self, now: float, *, late: bool, lossy: bool) -> None:
        """Send the whole table, unless nothing has changed or the router is running late.

        Even then it is sent, if waiting longer would exceed the interval that we have announced.
        """
        config = self._table.config
        hello = self.interface.hellos.interval
        self._calm_turns = 1 if lossy else self._calm_turns + 1
        # A new neighbour gets the first two full updates, in case one is lost.
        repeats = self._calm_turns > 2 and (self._calm_turns - 2) % (config.spared_dumps + 1)
        next_at = now + math.ceil(config.timers.update / hello - 1e-6) * hello
        if not (late or repeats) or next_at > self._dumped_at + config.announced_dump + _PUNCTUAL:
            self._dump_at = self.deadline = now

    def request_dump(self, now: float) -> None:
        self._calm_turns = 0
        earliest = max(now, self._dumped_at + _DUMP_GAP)
        self._dump_at = min(self._dump_at, earliest)
        self.deadline = min(self.deadline, earliest)

    def send_due(self, now: float) -> None:
        if self._dump_at <= now and not self._unsent_pages:
            self._start_dump(now)
        while self._encoded or self._requested or self._changes_at <= now or self._unsent_pages:
            if not self._encoded:
                self._encode_next(now)
            elif self._pace.take(now) or (self._is_news and self._reserve.take(now)):
                self.interface.send_updates(self._encoded.pop())
            else:
                self.deadline = self._pace.ready_at
                return
        self.deadline = min(self._dump_at, self._changes_at)

    def _encode_next(self, now: float) -> None:
        """Encode some replies and changes, then one page, so a storm cannot hold up the dump."""
        writer = self.interface.update_writer()
        if self._requested:
            self._write_replies(writer)
        if now >= self._changes_at:
            self._write_changes(writer, now)
        self._is_news = not writer.is_empty
        if self._unsent_pages:
            page = self._unsent_pages.pop(0)
            if page.revision == self._table.revision:
                self._encoded.append(page.run)
            else:
                self._write_dump(writer, page.destinations)
        for octets, _ in reversed(writer.finish()):
            self._encoded.append(octets)

    def _write_replies(self, writer: UpdateWriter) -> None:
        """Answer route requests, to which split horizon does not apply."""
        for prefix in _take(self._requested, _BATCH):
            destination = self._table.destinations.get(prefix)
            if destination is None or not self._can_carry(destination):
                writer.retract(prefix)
            else:
                self._advertise(writer, destination)

    def _write_changes(self, writer: UpdateWriter, now: float) -> None:
        """Write the changed routes. A route is retracted only where it was advertised."""
        for destination in _take(self._changed, _BATCH):
            is_offered = self._is_offered(destination)
            if destination.metric != INFINITY and is_offered:
                self._advertise(writer, destination)
            elif destination.told & self.bit:
                self.retracted[destination] = now
                # It is a last resort. We must still retract it when that ends.
                if destination.selected and is_offered:
                    destination.write(writer)
                else:
                    destination.told ^= self.bit
                    writer.retract(destination.prefix)
        self._changes_at = now if self._changed else math.inf

    def _start_dump(self, now: float) -> None:
        self._dump_at = math.inf
        self._dumped_at = now
        if not self._pages or self._pages[0].revision != self._table.revision:
            writer = self.interface.update_writer()
            first = 0
            revision = self._table.revision
            dumped = self._write_dump(writer, list(self._table.destinations.values()))
            self._pages = []
            for octets, count in writer.finish():
                self._pages.append(_Page(dumped[first : first + count], octets, revision))
                first += count
        # A small full update leaves at once, so the changes that it holds need not be sent as well.
        if self._changed and len(self._pages) <= _PACKETS_AT_ONCE:
            self._changed = {d: None for d in self._changed if not self._is_dumped(d)}
        # A link that is slower than our pace drops the last packets, so start elsewhere each time.
        start = int(self._turn * len(self._pages))
        self._unsent_pages = self._pages[start:] + self._pages[:start]
        self._turn = (self._turn + _GOLDEN) % 1
        if self.retracted:
            oldest = now - self._table.config.route_lifetime
            self.retracted = {d: time for d, time in self.retracted.items() if time > oldest}

    def _is_dumped(self, destination: Destination) -> bool:
        known = destination.local or destination.installed is not None
        return known and self._is_offered(destination)

    def _is_offered(self, destination: Destination) -> bool:
        return self.interface not in destination.horizon and self._can_carry(destination)

    def _can_carry(self, destination: Destination) -> bool:
        config = self.interface.config
        is_forwarded = (
            config.forwards_ipv4 if len(destination.prefix) == 5 else config.forwards_ipv6
        )
        return is_forwarded or destination.local

    def _write_dump(self, writer: UpdateWriter, among: list[Destination]) -> list[Destination]:
        """Write those that belong in a dump, and return them."""
        dumped = []
        for destination in among:
            if self._is_dumped(destination):
                self._advertise(writer, destination)
                dumped.append(destination)
        return dumped

    def _advertise(self, writer: UpdateWriter, destination: Destination) -> None:
        if destination.metric != INFINITY:
            destination.told |= self.bit
        destination.write(writer)


def _take(waiting: dict[_Waiting, None], count: int) -> list[_Waiting]:
    """Remove and return the oldest."""
    if len(waiting) <= count:
        taken = list(waiting)
        waiting.clear()
        return taken
    taken = list(islice(waiting, count))
    for key in taken:
        del waiting[key]
    return taken
