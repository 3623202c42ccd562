"""The neighbours that speak the extension, and the channels on which they are."""

from collections import Counter
from typing import Final

from agents.babel.link.interface import Interface
from agents.babel.link.neighbour import Neighbour
from agents.babel.link.neighbour_table import NeighbourTable
from agents.centrality.exchange.channel import LedgerChannel, Peer

SLOTS: Final = 64  # Further links share slots, and so are taken to have a way round.
_MAX_STEP: Final = 8


class Peers:
    def __init__(self, neighbours: NeighbourTable) -> None:
        self.neighbours = neighbours  # These include neighbours without the extension.
        self.changed = False  # A peer has come, gone or changed since the last review.
        # These were up at the last review. Load and records are computed from them alone.
        self.live: list[Peer] = []
        self.live_channels: list[LedgerChannel] = []
        self._peers: dict[Neighbour, Peer] = {}
        self._channels: dict[Interface, LedgerChannel] = {}

    def __contains__(self, neighbour: Neighbour) -> bool:
        return neighbour in self._peers

    def channel(self, interface: Interface) -> LedgerChannel:
        if interface not in self._channels:
            self._channels[interface] = LedgerChannel(interface)
        return self._channels[interface]

    def meet(self, neighbour: Neighbour) -> Peer:
        if neighbour not in self._peers:
            used = Counter(peer.slot for peer in self._peers.values())
            slot = min(range(SLOTS), key=used.__getitem__)
            self._peers[neighbour] = self.channel(neighbour.interface).add_peer(neighbour, slot)
            self.changed = True
        return self._peers[neighbour]

    def forget(self, neighbour: Neighbour) -> None:
        if peer := self._peers.pop(neighbour, None):
            peer.channel.remove_peer(peer)
            self.changed = True
        if not neighbour.interface.neighbour_count:
            self._channels.pop(neighbour.interface, None)

    def review(self) -> bool:
        """Update the list of live peers. Return True if it, or a link's length, has changed."""
        self.changed = False
        steps = {peer: _step(neighbour) for neighbour, peer in self._peers.items()}
        live = [peer for peer, step in steps.items() if step]
        if live == self.live and all(peer.step == step for peer, step in steps.items()):
            return False
        for peer, step in steps.items():
            peer.step = step
        self.live = live
        self.live_channels = list(dict.fromkeys(peer.channel for peer in live))
        return True

    def at_border(self) -> bool:
        """Whether we have a neighbour without the extension."""
        neighbours = (n for each in self._channels for n in self.neighbours.on(each).values())
        return any(neighbour.up and neighbour not in self._peers for neighbour in neighbours)

    def entries_heard(self) -> int:
        return sum(len(peer.ledger) for peer in self._peers.values())


def _step(neighbour: Neighbour) -> int:
    """Return a link's length in the trees, which avoid lossy links, or 0 if it is down."""
    config = neighbour.interface.config
    if not neighbour.up:
        return 0
    return min(max(neighbour.cost // config.cost, 1), _MAX_STEP) if config.wireless else 1
