"""What the neighbours have sent but we have not read, and the routers to look at again."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Final

from agents.babel.sharing import interned
from agents.centrality.exchange import wire
from agents.centrality.exchange.channel import Peer
from agents.centrality.exchange.peers import Peers
from agents.centrality.exchange.wire import NAMES, PARENTS, PATHS, RECORDS, SHARES

# Other work gets a turn after so many entries are read, or pairs of a router and a peer visited.
_SLICE: Final = 4000
_COST_OF_A_TLV: Final = 10  # Reading a TLV costs as much as so many entries.
_MAX_UNREAD: Final = 16_384  # A TLV beyond these is dropped, and asked for again like a lost one.
_MAX_HEARD: Final = 400_000  # This limits the entries of all neighbours together.


class Worklist:
    def __init__(self, peers: Peers) -> None:
        self.all_stale = False  # Every router needs another look. The owner lists and marks them.
        self._peers = peers
        self._unread: deque[tuple[Peer, wire.LedgerMessage]] = deque()
        self._stale: dict[bytes, dict[bytes, None]] = {SHARES: {}, PATHS: {}, RECORDS: {}}

    def __bool__(self) -> bool:
        return bool(self._unread) or any(self._stale.values())

    def receive(self, peer: Peer, message: wire.LedgerMessage) -> bool:
        """Queue a message to be read later. Return True if it makes any work."""
        if isinstance(message, wire.Request) and message.addressee != peer.channel.name:
            return False
        if len(self._unread) >= _MAX_UNREAD or (
            not self._unread and peer.ledger.agrees_with(message)
        ):
            return False
        self._unread.append((peer, message))
        return True

    def mark(self, router_ids: list[bytes], tables: tuple[bytes, ...]) -> None:
        for router_id in router_ids:
            for table in tables:
                self._stale[table][router_id] = None

    def read_some(self) -> None:
        may_grow = bool(self._unread) and self._peers.entries_heard() < _MAX_HEARD
        room = _SLICE
        while self._unread and room > 0:
            peer, message = self._unread.popleft()
            changed = peer.read(message, may_grow=may_grow)
            room -= _COST_OF_A_TLV + len(changed)
            for key in changed:
                table = key[:1]
                name = interned(key[1:])
                if table == NAMES:
                    self.all_stale |= peer.read_our_name()
                elif table == PARENTS:
                    self._stale[PATHS][name] = self._stale[RECORDS][name] = None
                else:
                    self._stale[table][name] = None

    def take_some(self) -> Iterator[tuple[bytes, bytes]]:
        """Return some tables and routers to look at again, but only once all messages are read."""
        room = 0 if self._unread else max(_SLICE // (1 + len(self._peers.live)), 1)
        for table, stale in self._stale.items():
            for router_id in list(islice(stale, room)):
                del stale[router_id]
                room -= 1
                yield table, router_id
            if not stale:
                stale.clear()  # An empty dict frees its memory only when it is cleared.
