"""Computes load: each router tells its next hops how much traffic it passes them, and for whom."""

import math
from collections.abc import Mapping
from typing import Final, NamedTuple

from agents.babel.link.neighbour import Neighbour
from agents.babel.routing.route import Destination
from agents.babel.sharing import Shared
from agents.babel.wire.message import Prefix
from agents.centrality.exchange.by_router import ByRouter
from agents.centrality.exchange.channel import LedgerChannel, Peer
from agents.centrality.exchange.ledger import MINOR
from agents.centrality.exchange.peers import Peers
from agents.centrality.exchange.wire import MAX_VALUE, SHARES, pack_float, unpack_float
from agents.centrality.record import MAX_LOAD, bounded

_LARGE_CHANGE: Final = 0.2
_MAX_ADDRESSEES: Final = MAX_VALUE - 9


class Sender(NamedTuple):
    """What a router is told of its own traffic."""

    router_id: bytes
    weight: float  # The traffic that it sends to each other router.
    traffic: Mapping[Prefix, float] | None  # Further traffic that it sends to these prefixes.
    gateway: bool  # It announces a default route.
    measures: bool = False  # It scales all this to what its interfaces count.


class LoadFlow:
    def __init__(self, sender: Sender, peers: Peers) -> None:
        self.sender = sender
        self._peers = peers
        # The reachable routers, each with the prefixes that it originates.
        self.routers = ByRouter[tuple[Destination, ...]]()

    def track(self, moved: list[Destination]) -> list[bytes]:
        """File prefixes under their origins, and name the routers that this concerns."""
        concerned: dict[bytes, None] = {}
        arrivals: dict[bytes, list[Destination]] = {}  # The origins that gain or lose prefixes.
        for destination in moved:
            old = destination.origin_seen
            new = destination.origin_seen = destination.router_id if destination.selected else b""
            concerned[old] = concerned[new] = None
            if old != new:
                arrivals.setdefault(old, [])
                arrivals.setdefault(new, []).append(destination)
        for origin, arrived in arrivals.items():
            if origin:
                kept = [d for d in self.routers.get(origin) or () if d.origin_seen == origin]
                self.routers.put(origin, tuple(kept + arrived) or None)
        return [router_id for router_id in concerned if router_id]

    def next_hops(self, router_id: bytes) -> list[Neighbour]:
        """Return our next hops to a router, which are those of its lowest prefix."""
        prefixes = self.routers.get(router_id)
        if not prefixes:
            return []
        lowest = prefixes[0] if len(prefixes) == 1 else min(prefixes, key=lambda d: d.prefix)
        return [route.neighbour for route in lowest.selected]

    def sent_to(self, router_id: bytes) -> float:
        """Return our own traffic for a router. That for a prefix goes to its present origin."""
        weight = self.sender.weight
        traffic = self.sender.traffic
        if not traffic:
            return weight
        prefixes = [destination.prefix for destination in self.routers.get(router_id) or ()]
        return weight + math.fsum([traffic.get(prefix, 0.0) for prefix in prefixes])

    def pass_on(self, router_id: bytes) -> None:
        """Divide our own traffic for that router, and all that we are sent, among the next hops."""
        next_hops = self.next_hops(router_id)
        received = [self.sent_to(router_id)]
        for peer in self._peers.live:
            if next_hops and (offer := peer.shares.get(router_id)):
                received.append(_share_for(peer.our_number, offer))
        share = min(math.fsum(received), MAX_LOAD) / max(len(next_hops), 1)
        for channel in self._peers.live_channels:
            value = _share_among(channel, next_hops, share) if share else b""
            importance = _importance(channel.ledger.told(SHARES, router_id), value)
            channel.ledger.tell(SHARES, router_id, value, importance)

    def transit(self, peer: Peer) -> dict[bytes, float]:
        """What one neighbour sends through us, by the router that it is meant for."""
        shares = [(key, _share_for(peer.our_number, v)) for key, v in peer.shares.items()]
        return {key: share for key, share in shares if share and self.routers.get(key)}

    def delivered(self, peer: Peer) -> float:
        """What one neighbour sends that is meant for us."""
        offer = peer.shares.get(self.sender.router_id)
        return _share_for(peer.our_number, offer) if offer else 0.0


def differs_much(old: float, new: float) -> bool:
    """Whether a change of load is worth sending while routes still move."""
    return abs(new - old) > _LARGE_CHANGE * max(old, new)


def _share_among(channel: LedgerChannel, next_hops: list[Neighbour], share: float) -> bytes:
    """Encode a share for those of the next hops that are on this channel, if there are any."""
    numbers = b""
    for peer in channel.peers:
        if peer.step and peer.neighbour in next_hops and len(numbers) < _MAX_ADDRESSEES:
            numbers += peer.number.to_bytes(1, "big")
    return len(numbers).to_bytes(1, "big") + numbers + pack_float(share) if numbers else b""


def _split(value: bytes) -> tuple[bytes, float]:
    """The numbers of the neighbours that a share is for, and what each of them gets."""
    end = 1 + value[0] if value else 0
    return value[1:end], bounded(unpack_float(value[end:]))


_SPLIT: Final = Shared(_split)


def _share_for(number: int, value: bytes) -> float:
    addressees, share = _SPLIT.of(value)
    return share if number >= 0 and number in addressees else 0.0


def _importance(told: bytes, value: bytes) -> float:
    """The traffic that this change moves."""
    if told == value:
        return MINOR
    old_addressees, old = _SPLIT.of(told)
    addressees, new = _SPLIT.of(value)
    if old_addressees != addressees:
        return max(old, new)
    return abs(new - old) if differs_much(old, new) else MINOR
