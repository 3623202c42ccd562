"""The extension on one interface: our ledger, our copies of the neighbours', and what to send."""

import math
from itertools import count
from typing import Final

from agents.babel.link.interface import FRAME_HEADERS, Interface
from agents.babel.link.neighbour import Neighbour
from agents.centrality.churn import Weather
from agents.centrality.exchange import wire
from agents.centrality.exchange.budget import Budget
from agents.centrality.exchange.ledger import LedgerReader, LedgerWriter

_MOST_AT_ONCE: Final = 8192  # This is in octets, since a slow link has a short queue.
_REMINDERS: Final = 2  # So many hellos repeat the latest version number, in case its TLV was lost.
_INTRODUCTIONS: Final = 5


class Peer:
    """A neighbour that speaks the extension."""

    def __init__(
        self, neighbour: Neighbour, channel: "LedgerChannel", number: int, slot: int
    ) -> None:
        self.neighbour = neighbour
        self.channel = channel
        self.number = number  # Our number for it, among the peers of its interface.
        self.slot = slot  # Our number for its link, among all our links.
        self.ledger = LedgerReader()
        self.paths = self.ledger.tables[wire.PATHS]
        self.parents = self.ledger.tables[wire.PARENTS]
        self.shares = self.ledger.tables[wire.SHARES]
        self.records = self.ledger.tables[wire.RECORDS]
        self.our_number = self.our_slot = -1  # Its numbers for us, read from its ledger.
        self.step = 0  # The link's length in the trees, or 0 while it is down.
        self.asked_at = -math.inf

    def read(self, message: wire.LedgerMessage, *, may_grow: bool) -> list[bytes]:
        """Apply a message to our copy of its ledger, and return the keys that have changed."""
        if isinstance(message, wire.Entries):
            return self.ledger.receive_entries(message, may_grow=may_grow)
        if isinstance(message, wire.Digest):
            return self.ledger.receive_digest(message)
        for span in message.spans:
            self.channel.ledger.request(span)
        return []

    def read_our_name(self) -> bool:
        """Look up the number by which it addresses us. Return True if that has changed."""
        value = self.ledger.tables[wire.NAMES].get(self.channel.name) or b""
        old = self.our_number, self.our_slot
        self.our_number, self.our_slot = value[:2] if len(value) > 1 else (-1, -1)
        return old != (self.our_number, self.our_slot)


class LedgerChannel:
    def __init__(self, interface: Interface) -> None:
        self.interface = interface
        self.name = interface.config.address[8:]
        self.ledger = LedgerWriter()
        self.budget = Budget(interface)
        self.peers: list[Peer] = []
        self._reminders = 0

    def add_peer(self, neighbour: Neighbour, slot: int) -> Peer:
        used = {peer.number for peer in self.peers}
        peer = Peer(neighbour, self, next(n for n in count() if n not in used), slot)
        self.peers.append(peer)
        self.ledger.tell(wire.NAMES, neighbour.address[8:], bytes([peer.number, slot]), math.inf)
        return peer

    def remove_peer(self, peer: Peer) -> None:
        self.peers.remove(peer)
        self.ledger.tell(wire.NAMES, peer.neighbour.address[8:], b"", math.inf)

    def routers(self) -> list[bytes]:
        """Return the routers that our ledger has entries about."""
        tables = [table for table in wire.TABLES if table != wire.NAMES]
        return [name for table in tables for name in self.ledger.names(table)]

    @property
    def has_work(self) -> bool:
        if not (self.ledger.unsent or self.ledger.requested.spans):
            return any(peer.step and peer.ledger.missing.spans for peer in self.peers)
        return any(peer.step for peer in self.peers)

    def send_alone(self, now: float, weather: Weather) -> None:
        """Send without waiting for a hello. On a radio, do so only while learning the network."""
        if not self.interface.config.wireless or self.budget.in_advance:
            self._send(now, weather, FRAME_HEADERS + 4)

    def send_with_hello(self, now: float, weather: Weather, *, periodic: bool) -> None:
        if periodic:
            self.budget.end_period()
        sent = self.has_work and self._send(now, weather, 0)
        if periodic:
            self._emit([self.ledger.digest()])
        elif self._reminders and not sent:
            self._reminders -= 1
            self._emit([wire.Entries((self.ledger.version, self.ledger.version), b"")])

    def introduce(self) -> None:
        """Tell a new neighbour that we speak the extension, and again in case that is lost."""
        self._emit([self.ledger.digest()])
        self._reminders = _INTRODUCTIONS

    def _is_unlimited(self, weather: Weather) -> bool:
        """Say whether to lift the budget: routes are still, and the link is not losing packets."""
        lossy = self.interface.config.wireless and any(p.neighbour.lossy for p in self.peers)
        return weather is Weather.STILL and not lossy

    def _send(self, now: float, weather: Weather, overhead: int) -> bool:
        unlimited = self._is_unlimited(weather)
        room = _MOST_AT_ONCE if unlimited else min(self.budget.room - overhead, _MOST_AT_ONCE)
        if room <= 0:
            return False
        ledger = self.ledger
        messages: list[wire.LedgerMessage] = [*self._requests(now)]
        # Repeats get at most half of the room, so that one bad link cannot hold up new entries.
        repeats = ledger.take_repeats(room / 2 if ledger.important else room)
        room -= sum(len(repeat.packed) for repeat in repeats)
        changes = ledger.take_changes(room, minor_too=weather is not Weather.CHURNING)
        if changes and self.interface.config.wireless:
            self._reminders = max(self._reminders, _REMINDERS)
        messages += repeats + changes
        if messages:
            self._emit(messages, overhead, charged=not unlimited)
        return bool(changes)

    def _requests(self, now: float) -> list[wire.Request]:
        """Ask for lost entries, but less often over a link that is much worse than the others."""
        requests = []
        timers = self.interface.timers
        for peer in self.peers:
            if peer.step and peer.ledger.missing.spans:
                worse = peer.step / min(each.step for each in self.peers if each.step)
                if now >= peer.asked_at + 0.9 * min(timers.hello * worse**2, timers.short_absence):
                    peer.asked_at = now
                    spans = peer.ledger.missing.spans
                    requests.append(wire.Request(peer.neighbour.address[8:], spans))
        return requests

    def _emit(
        self, messages: list[wire.LedgerMessage], overhead: int = 0, charged: bool = True
    ) -> None:
        tlvs = [wire.encode(message) for message in messages]
        for tlv in tlvs:
            self.interface.send(tlv)
        if charged:
            self.budget.spend(overhead + sum(map(len, tlvs)))
