"""Small tables, keyed by router-id, that a router keeps in step with one neighbour.

Changes are sent when they happen. A digest in each periodic update lets the reader notice a
lost one and ask for everything again, so a quiet network pays a few octets for all of this.
"""

import math
import zlib

from agents.babel import encoder
from agents.babel.message import interned
from agents.babel.neighbour import Neighbour

TLV_TYPE = 224
START, DIGEST, RESEND = 0, 1, 2
SHARES, RECORDS, CONTACTS = TABLES = 3, 4, 5
MAX_VALUE = 237
MAX_ENTRIES = 8192  # in one table

_RESEND_GAP = 1.0
_MAX_REQUESTS = 5  # for a resend, before the entries that none of them brought are dropped

Table = dict[bytes, bytes]


def send_to(neighbour: Neighbour, operation: int, payload: bytes = b"") -> None:
    """Multicast with an addressee, as IHUs are, so that it shares their packets."""
    value = neighbour.address[8:] + bytes([operation]) + payload
    neighbour.interface.send(encoder.tlv(TLV_TYPE, value))


class Ledger:
    def __init__(self, neighbour: Neighbour, slot: int) -> None:
        self.neighbour = neighbour
        self.slot = slot  # tells this link from the router's others
        self.heard: dict[int, Table] = {table: {} for table in TABLES}
        self._told: dict[int, Table] = {table: {} for table in TABLES}
        self._unsent: dict[int, Table] = {table: {} for table in TABLES}
        self._doubted: set[tuple[int, bytes]] = set()  # not heard since the first request
        self._requests = 0
        self._told_digest: bytes | None = None
        self._heard_digest: bytes | None = None
        self._resent_at = -math.inf

    def tell(self, table: int, router_id: bytes, value: bytes) -> None:
        """Set an entry; an empty value deletes it."""
        told = self._told[table]
        if told.get(router_id, b"") != value:
            if value:
                told[router_id] = value
            else:
                del told[router_id]
            self._unsent[table][router_id] = value
            self._told_digest = None

    def flush(self) -> None:
        for table, unsent in self._unsent.items():
            if unsent:
                entries = [key + bytes([len(value)]) + value for key, value in unsent.items()]
                unsent.clear()
                for payload in encoder.fill(entries, 9 + MAX_VALUE):
                    send_to(self.neighbour, table, payload)

    def send_digest(self) -> None:
        self.flush()
        self._told_digest = self._told_digest or _digest(self._told)
        send_to(self.neighbour, DIGEST, self._told_digest)

    def resend(self, now: float) -> None:
        if now >= self._resent_at + _RESEND_GAP:
            self._resent_at = now
            for table in TABLES:
                self._unsent[table] |= self._told[table]
            self.flush()

    def receive_entries(self, table: int, payload: bytes, *, may_grow: bool) -> list[bytes]:
        """Store the entries, and name the router-ids whose value changed."""
        heard, changed = self.heard[table], []
        position, size = 0, len(payload)
        while position + 9 <= size:
            router_id, start = interned(payload[position : position + 8]), position + 9
            position = start + payload[position + 8]
            if position > size:
                break
            value, old = payload[start:position], heard.get(router_id, b"")
            if self._doubted:
                self._doubted.discard((table, router_id))
            if value == old:
                continue
            if not value:
                del heard[router_id]
            elif old or (may_grow and len(heard) < MAX_ENTRIES):
                heard[router_id] = value
            else:
                continue
            changed.append(router_id)
            self._heard_digest = None
        return changed

    def check_digest(self, digest: bytes) -> list[tuple[int, bytes]]:
        """On a mismatch, ask again; drop and name the entries that the neighbour has given up."""
        self._heard_digest = self._heard_digest or _digest(self.heard)
        dropped = []
        # A resend can be lost too, and dropping good entries would set off changes everywhere.
        if digest != self._heard_digest and (
            self._requests == _MAX_REQUESTS or digest == _digest(self._undoubted())
        ):
            dropped, self._requests = sorted(self._doubted), 0
            for table, router_id in dropped:
                del self.heard[table][router_id]
            self._heard_digest = _digest(self.heard)
        if digest == self._heard_digest:
            self._doubted, self._requests = set(), 0
            return dropped
        if not self._requests:
            self._doubted = {(table, key) for table in TABLES for key in self.heard[table]}
        self._requests += 1
        send_to(self.neighbour, RESEND)
        return dropped

    def _undoubted(self) -> dict[int, Table]:
        return {
            table: {key: v for key, v in entries.items() if (table, key) not in self._doubted}
            for table, entries in self.heard.items()
        }


def _digest(tables: dict[int, Table]) -> bytes:
    total = sum(
        zlib.crc32(key + value, table)
        for table, entries in tables.items()
        for key, value in entries.items()
    )
    return (total & 0xFFFFFFFF).to_bytes(4)
