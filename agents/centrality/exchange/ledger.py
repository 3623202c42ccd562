"""A small table that a router writes on one interface, and that its neighbours there copy.

Each TLV of changes gets the next version number. A reader that sees a gap in the versions asks
for those alone, and gets the entries that they set and that no later one has. A digest in each
periodic update catches whatever else may go wrong, so a quiet network pays a few octets.
"""

import zlib
from bisect import bisect_right
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Final

from agents.babel.sharing import interned
from agents.centrality.exchange import wire
from agents.centrality.exchange.by_router import ByRouter
from agents.centrality.exchange.wire import Digest, Entries, Span

MINOR: Final = 0.0  # The importance of a change that can wait until routes are quiet.
MAX_ENTRIES: Final = 8192  # This limit is for each table.

_MAX_SPANS: Final = 16
_MAX_DELETIONS: Final = 4096  # So many are remembered, for a reader that has missed them.
_SHORT_HISTORY: Final = 64
_crc32: Final = zlib.crc32
_TYPICAL_OVERHEAD: Final = 3  # The octets that an entry takes besides its value.


class Spans:
    """A set of versions, as ranges.

    Too many ranges are merged, which only makes the writer repeat more than was lost.
    """

    def __init__(self) -> None:
        self.spans: list[Span] = []

    def add(self, span: Span) -> None:
        self.remove(span)
        self.spans = sorted([*self.spans, span])
        self._shorten()

    def remove(self, span: Span) -> None:
        pieces = [
            piece
            for after, last in self.spans
            for piece in ((after, min(last, span[0])), (max(after, span[1]), last))
        ]
        self.spans = [(after, last) for after, last in pieces if after < last]
        self._shorten()

    def _shorten(self) -> None:
        if len(self.spans) > _MAX_SPANS:
            self.spans[-2:] = [(self.spans[-2][0], self.spans[-1][1])]


class _KeyVersions:
    """Which version set or deleted each key. A list takes a third of the memory of a dict."""

    def __init__(self) -> None:
        self._keys: list[bytes] = []  # The oldest comes first, and a key may be there twice.
        self._versions: list[int] = []
        self._longest = _SHORT_HISTORY

    def add(self, keys: list[bytes], version: int) -> None:
        self._keys += keys
        self._versions += [version] * len(keys)

    def since(self, version: int) -> dict[bytes, int]:
        """Return the latest version of each key that has changed since then, oldest first."""
        latest: dict[bytes, int] = {}
        for place in range(bisect_right(self._versions, version), len(self._keys)):
            if (key := self._keys[place]) in latest:
                del latest[key]
            latest[key] = self._versions[place]
        return latest

    def shorten(self, told: list[ByRouter[bytes]]) -> None:
        """Now and then, drop what later versions have replaced, and too many deletions."""
        if len(self._keys) > self._longest:
            latest = self.since(0)
            if len(latest) > sum([table.size for table in told]) + _MAX_DELETIONS:
                latest = {
                    key: version for key, version in latest.items() if told[key[0]].get(key[1:])
                }
            self._keys = list(latest)
            self._versions = list(latest.values())
            self._longest = max(3 * len(latest) // 2, _SHORT_HISTORY)


class LedgerWriter:
    def __init__(self) -> None:
        self.version = 0
        self._told = [_new_table(table) for table in wire.TABLES]
        self.important: dict[bytes, float] = {}  # The unsent changes that are not minor.
        self.unsent: dict[bytes, bytes] = {}
        self.requested = Spans()
        self._history = _KeyVersions()
        self._checksum = 0

    def told(self, table: bytes, name: bytes) -> bytes:
        """Return an entry as it was last sent; empty if there is none."""
        return self._told[table[0]].get(name) or b""

    def names(self, table: bytes) -> list[bytes]:
        """List the routers that a table has entries about, sent or not."""
        return self._told[table[0]].names() + [key[1:] for key in self.unsent if key[0] == table[0]]

    def tell(self, table: bytes, name: bytes, value: bytes, importance: float) -> None:
        """Set an entry; an empty value deletes it."""
        if self.told(table, name) != value:
            key = interned(table + name)
            self.unsent[key] = interned(value)
            if importance > self.important.get(key, MINOR):
                self.important[key] = importance
        elif self.unsent and (key := table + name) in self.unsent:
            self._drop_unsent(key)

    def take_changes(self, room: float, *, minor_too: bool) -> list[Entries]:
        """The most important changes that fill about `room` octets."""
        keys = sorted(self.important, key=self.important.__getitem__, reverse=True)
        if minor_too:
            keys += [key for key in self.unsent if key not in self.important]
        chosen = []
        for key in keys:
            if room <= 0:
                break
            chosen.append((key, value := self.unsent[key]))
            self._drop_unsent(key)
            room -= _TYPICAL_OVERHEAD + len(value)
        # A change that had no room becomes more important, so that none waits for ever.
        for key in self.important:
            self.important[key] += 1
        if not self.important:
            self.important.clear()  # An empty dict frees its memory only when it is cleared.
        if not self.unsent:
            self.unsent.clear()
        return self._commit(chosen)

    def request(self, span: Span) -> None:
        if span[0] < min(span[1], self.version):
            self.requested.add((span[0], min(span[1], self.version)))

    def take_repeats(self, room: float) -> list[Entries]:
        """Answer the oldest requests, in about `room` octets."""
        repeats: list[Entries] = []
        for span in self.requested.spans:
            for repeat in self._repeat(span):
                if room <= 0:
                    return repeats
                repeats.append(repeat)
                self.requested.remove(repeat.span)
                room -= len(wire.encode(repeat))
        return repeats

    def digest(self) -> Digest:
        return Digest(self.version, self._checksum)

    def _drop_unsent(self, key: bytes) -> None:
        del self.unsent[key]
        if key in self.important:
            del self.important[key]

    def _commit(self, changes: list[tuple[bytes, bytes]]) -> list[Entries]:
        for key, value in changes:
            table = self._told[key[0]]
            name = key[1:]
            self._checksum = _amended(self._checksum, key, table.get(name) or b"", value)
            table.put(name, value or None)
        committed = []
        for keys, packed in wire.pack_entries(changes):
            self.version += 1
            committed.append(Entries((self.version - 1, self.version), packed))
            self._history.add(keys, self.version)
        self._history.shorten(self._told)
        return committed

    def _repeat(self, span: Span) -> Iterator[Entries]:
        """Yield TLVs that cover the span. The entries that remain of one version fit into one."""
        after = span[0]
        packed = b""
        wanted = [item for item in self._history.since(after).items() if item[1] <= span[1]]
        for version, items in groupby(wanted, key=itemgetter(1)):
            entries = [(key, self.told(key[:1], key[1:])) for key, _ in items]
            more = b"".join(piece for _, piece in wire.pack_entries(entries))
            if packed and len(packed) + len(more) > wire.MAX_ENTRY_OCTETS:
                yield Entries((after, version - 1), packed)
                after = version - 1
                packed = b""
            packed += more
        yield Entries((after, span[1]), packed)


class LedgerReader:
    def __init__(self) -> None:
        self.tables = {table: _new_table(table) for table in wire.TABLES}
        self.missing = Spans()
        self._version = 0
        self._checksum = 0

    def __len__(self) -> int:
        return sum([table.size for table in self.tables.values()])

    def agrees_with(self, message: wire.LedgerMessage) -> bool:
        """Whether the message only confirms our copy, as all do in a quiet network."""
        if isinstance(message, Entries):
            return message.span == (self._version, self._version)
        return message == Digest(self._version, self._checksum) and not self.missing.spans

    def receive_entries(self, message: Entries, *, may_grow: bool) -> list[bytes]:
        """Store the entries, and name the keys whose value changed."""
        self._advance(message.span[1])
        self.missing.remove(message.span)
        changed = []
        for key, value in wire.unpack_entries(message.packed):
            table = self.tables.get(key[:1])
            name = key[1:]
            if table is None or value == (old := table.get(name) or b""):
                continue
            if not value:
                table.put(name, None)
            elif old or (may_grow and table.size < MAX_ENTRIES):
                table.put(name, interned(value))
            else:
                continue
            changed.append(key)
            self._checksum = _amended(self._checksum, key, old, value)
        return changed

    def receive_digest(self, message: Digest) -> list[bytes]:
        """Check our copy. If it is wrong and nothing is missing, drop it and return its keys."""
        self._advance(message.version)
        if self.agrees_with(message) or (self.missing.spans and message.version == self._version):
            return []
        dropped = [
            table + name for table, entries in self.tables.items() for name in entries.names()
        ]
        for table in self.tables.values():
            table.clear()
        self.missing = Spans()
        self._version = 0
        self._checksum = 0
        self._advance(message.version)
        return dropped

    def _advance(self, version: int) -> None:
        if version > self._version:
            self.missing.add((self._version, version))
            self._version = version


def _new_table(table: bytes) -> ByRouter[bytes]:
    return ByRouter(numbered=table != wire.NAMES)


def _amended(checksum: int, key: bytes, old: bytes, new: bytes) -> int:
    """The sum of the entries' CRCs, after one entry has changed."""
    checksum += (_crc32(key + new) if new else 0) - (_crc32(key + old) if old else 0)
    return checksum & 0xFFFFFFFF
