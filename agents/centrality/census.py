"""Spreads every router's record, and finds out which of our links have a way round us.

Records travel by a hop-count distance vector of their own, not along the routes, so that all
routers of an island of the extension hold the same set even where routes leave the island.

A record keeps the slot of the link by which it left its origin. That divides the network into
one region for each of the origin's links. A router that hears a record with two slots stands on
a border between regions, and reports the contact back towards the origin. Links whose regions
are joined by contacts stay connected when the origin fails.
"""

import functools
from collections.abc import Mapping

from agents.babel.neighbour import Neighbour
from agents.centrality.ledger import CONTACTS, MAX_VALUE, RECORDS, Ledger
from agents.centrality.record import Record

SLOTS = 64  # further links share slots, and so pass for having a detour
_MAX_HOPS = 255

# The routers of a simulation all hold the same records, and so share one copy of each.
_decode = functools.lru_cache(2048)(Record.decode)


class Census:
    def __init__(self, router_id: bytes, ledgers: Mapping[Neighbour, Ledger]) -> None:
        self._router_id = router_id
        self._ledgers = ledgers
        self._encoded: dict[bytes, bytes] = {}
        self.records: dict[bytes, Record] = {}

    def publish(self, record: Record) -> bool:
        """Announce our own record; True if it has changed."""
        encoded = record.encode()
        for ledger in self._ledgers.values():
            ledger.tell(RECORDS, self._router_id, bytes([0, ledger.slot]) + encoded)
        return self._store(self._router_id, encoded)

    def relay(self, router_id: bytes, *, reachable: bool) -> bool:
        """Pass on the nearest copy of another router's record; True if it has changed."""
        parent, nearest, fewest_hops = None, b"", _MAX_HOPS
        contacts = 0
        if reachable:
            for ledger in self._ledgers.values():
                offer = ledger.heard[RECORDS].get(router_id)
                if offer and 2 < len(offer) <= MAX_VALUE:
                    contacts |= 1 << offer[1] % SLOTS
                    if offer[0] < fewest_hops:
                        parent, nearest, fewest_hops = ledger, offer, offer[0]
                elif report := ledger.heard[CONTACTS].get(router_id):
                    contacts |= _mask(report)
        onward = report = b""
        if parent:
            onward = bytes([fewest_hops + 1]) + nearest[1:]
            contacts &= ~(1 << nearest[1] % SLOTS)
            report = contacts.to_bytes((contacts.bit_length() + 7) >> 3)
        for ledger in self._ledgers.values():
            ledger.tell(RECORDS, router_id, b"" if ledger is parent else onward)
            ledger.tell(CONTACTS, router_id, report if ledger is parent else b"")
        return self._store(router_id, nearest[2:])

    def bypass_groups(self) -> dict[Neighbour, int]:
        """A mask for each neighbour; those with equal masks reach each other without us."""
        groups: list[int] = []
        for ledger in self._ledgers.values():
            joined = 1 << ledger.slot | _mask(ledger.heard[CONTACTS].get(self._router_id, b""))
            apart = [group for group in groups if not group & joined]
            groups = [*apart, joined | sum(group for group in groups if group & joined)]
        return {
            neighbour: next(group for group in groups if group >> ledger.slot & 1)
            for neighbour, ledger in self._ledgers.items()
        }

    def _store(self, router_id: bytes, encoded: bytes) -> bool:
        if self._encoded.get(router_id, b"") == encoded:
            return False
        record = _decode(encoded)
        if record:
            self._encoded[router_id], self.records[router_id] = encoded, record
            return True
        self._encoded.pop(router_id, None)
        return self.records.pop(router_id, None) is not None


def _mask(value: bytes) -> int:
    return int.from_bytes(value[-SLOTS // 8 :])
