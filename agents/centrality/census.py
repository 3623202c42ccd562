"""Spreads every router's record, and finds out which of our links have a way round us.

Each router is the root of a shortest-path tree, which the extension builds by a distance vector of
its own. Babel's routes would not do: all routers that run the extension and are linked to each
other must hold the same records, even where their routes go through other routers. A record travels
down its router's tree, so every other router is sent it once.

A router numbers its links, and calls each number a slot. A path in its tree keeps the slot by which
it left the root, so the network falls into one region for each of the root's links. A router that
hears paths with two slots is where two regions touch, and reports that contact towards the root.
Links whose regions touch stay connected when the root fails.
"""

import functools
import math
from typing import Final

from agents.babel.sharing import Shared
from agents.centrality.exchange.by_router import ByRouter
from agents.centrality.exchange.channel import Peer
from agents.centrality.exchange.ledger import MINOR
from agents.centrality.exchange.peers import SLOTS, Peers
from agents.centrality.exchange.wire import PARENTS, PATHS, RECORDS
from agents.centrality.record import Record

_MAX_DISTANCE: Final = 255
_ENOUGH_RECORDS: Final = 0.9
_SMALL_CHANGE: Final = 0.05

# The most important changes are sent first. Beside these values, a change of load counts as much as
# the traffic that it moves.
_TREE_IMPORTANCE: Final = 4.0
_NEW_RECORD_IMPORTANCE: Final = 4.0
_DETAIL_IMPORTANCE: Final = 1.0

# The routers of a simulation all hold the same records, and so share one copy of each.
_RECORDS: Final = Shared(Record.decode)


class Census:
    def __init__(self, router_id: bytes, weight: float, peers: Peers) -> None:
        self._router_id = router_id
        self._peers = peers
        self._parents = ByRouter[Peer]()
        self._encoded = ByRouter[bytes]()
        self.records = ByRouter[Record]()
        self.records.put(router_id, Record(0.0, weight, 0))  # It is sent once we know more.

    @property
    def is_nearly_complete(self) -> bool:
        """Whether we hold the records of most routers that we know to have one."""
        return self.records.size - 1 >= _ENOUGH_RECORDS * self._parents.size

    def others(self) -> list[Record]:
        return [record for key, record in self.records.items() if key != self._router_id]

    def publish(self, record: Record) -> None:
        self._store(self._router_id, record.encode())
        self.relay(self._router_id)

    def place(self, router_id: bytes, *, reachable: bool) -> bool:
        """Choose our parent in that router's tree, and tell our neighbours.

        Return True if the parent has changed.
        """
        if router_id == self._router_id:
            for channel in self._peers.live_channels:
                channel.ledger.tell(PATHS, router_id, bytes(2), _TREE_IMPORTANCE)
            return False
        old = self._parents.get(router_id)
        parent = None
        least = _MAX_DISTANCE
        own_slot = 0
        contacts = 0
        for peer in self._peers.live if reachable else ():
            if (mask := _report(peer, router_id)) is not None:
                contacts |= mask
            elif len(path := peer.paths.get(router_id) or b"") > 1 and peer.our_slot >= 0:
                distance = path[0] + peer.step
                slot = (path[1] if path[0] else peer.our_slot) % SLOTS
                contacts |= 1 << slot
                if distance < least or (distance == least and parent and peer is old):
                    parent = peer
                    least = distance
                    own_slot = slot
        path = report = b""
        self._parents.put(router_id, parent)
        if parent:
            contacts &= ~(1 << own_slot)
            path = (least << 8 | own_slot).to_bytes(2, "big")
            report = parent.number.to_bytes(1, "big")
            report += contacts.to_bytes((contacts.bit_length() + 7) >> 3, "big")
        importance = _DETAIL_IMPORTANCE if parent is old else _TREE_IMPORTANCE
        for channel in self._peers.live_channels:
            upward = parent is not None and channel is parent.channel
            needless = upward and len(channel.peers) == 1
            channel.ledger.tell(PATHS, router_id, b"" if needless else path, importance)
            channel.ledger.tell(PARENTS, router_id, report if upward else b"", importance)
        return parent is not old

    def relay(self, router_id: bytes) -> bool:
        """Pass a record on to our children in its tree; True if it has changed."""
        changed = False
        if router_id != self._router_id:
            parent = self._parents.get(router_id)
            # The old copy serves until a new parent has sent its own.
            offer = parent.records.get(router_id) if parent else b""
            changed = offer is not None and self._store(router_id, offer)
        encoded = self._encoded.get(router_id) or b""
        for channel in self._peers.live_channels:
            if any(peer.step and _report(peer, router_id) is not None for peer in channel.peers):
                importance = _importance(channel.ledger.told(RECORDS, router_id), encoded)
                channel.ledger.tell(RECORDS, router_id, encoded, importance)
            else:
                channel.ledger.tell(RECORDS, router_id, b"", MINOR)
        return changed

    def bypass_groups(self) -> dict[Peer, int]:
        """Return a mask for each peer. Peers with equal masks can reach each other without us."""
        groups: list[int] = []
        for peer in self._peers.live:
            joined = 1 << peer.slot | self._contacts_behind(peer)
            apart = [group for group in groups if not group & joined]
            groups = [*apart, joined | sum(group for group in groups if group & joined)]
        return {
            peer: next(group for group in groups if group >> peer.slot & 1)
            for peer in self._peers.live
        }

    def _contacts_behind(self, peer: Peer) -> int:
        mask = _report(peer, self._router_id)
        if mask is not None:
            return mask
        # Over a poor link, a neighbour may have found a shorter path by another of ours.
        path = peer.paths.get(self._router_id) or b""
        return 1 << path[1] % SLOTS if len(path) > 1 else 0

    def _store(self, router_id: bytes, encoded: bytes) -> bool:
        if (self._encoded.get(router_id) or b"") == encoded:
            return False
        old = self.records.get(router_id)
        record = _RECORDS.of(encoded)
        self._encoded.put(router_id, encoded if record else None)
        self.records.put(router_id, record)
        return record is not None or old is not None


@functools.lru_cache(16)
def _importance(told: bytes, encoded: bytes) -> float:
    """Rate a record's change by how far it moves hello intervals, which go by roots of loads."""
    old = _RECORDS.of(told) if told else None
    new = _RECORDS.of(encoded)
    if not old or not new or (old.degree, old.border) != (new.degree, new.border):
        return _NEW_RECORD_IMPORTANCE + (_claim(new) if new else 0.0)
    change = abs(math.sqrt(new.load) - math.sqrt(old.load)) + abs(new.urgency - old.urgency)
    return change if change > _SMALL_CHANGE * _claim(new) else MINOR


def _claim(record: Record) -> float:
    return math.sqrt(record.load) + record.urgency


def _report(peer: Peer, router_id: bytes) -> int | None:
    """Return the peer's contacts as a mask of slots, if it is our child in that router's tree."""
    report = peer.parents.get(router_id)
    if not report or report[0] != peer.our_number:
        return None
    return int.from_bytes(report[1:][-SLOTS // 8 :]) if len(report) > 1 else 0
