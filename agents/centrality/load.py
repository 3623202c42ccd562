"""The commodity flow of Alg. 2: each router passes its traffic for every other to its next hops."""

import math
import struct
from collections.abc import Mapping

from agents.babel.neighbour import Neighbour
from agents.babel.route import Destination
from agents.centrality.ledger import SHARES, Ledger
from agents.centrality.record import MAX_LOAD, bounded

_SHARE = struct.Struct("!d")


class Flow:
    def __init__(self, weight: float, ledgers: Mapping[Neighbour, Ledger]) -> None:
        self._weight = weight
        self._ledgers = ledgers
        self._origin_of: dict[Destination, bytes] = {}
        # The reachable routers, each with the prefixes that it originates.
        self.routers: dict[bytes, list[Destination]] = {}

    def track(self, destination: Destination) -> list[bytes]:
        """File a prefix under its origin, and name the routers that this concerns."""
        old = self._origin_of.get(destination)
        new = destination.router_id if destination.selected else None
        if old != new:
            if old:
                del self._origin_of[destination]
                self.routers[old].remove(destination)
                if not self.routers[old]:
                    del self.routers[old]
            if new:
                self._origin_of[destination] = new
                self.routers.setdefault(new, []).append(destination)
        return [router_id for router_id in (old, new) if router_id]

    def next_hops(self, router_id: bytes) -> list[Neighbour]:
        """A router counts once however many prefixes it has: its lowest stands for it."""
        prefixes = self.routers.get(router_id)
        if not prefixes:
            return []
        lowest = prefixes[0] if len(prefixes) == 1 else min(prefixes, key=lambda d: d.prefix)
        return [route.neighbour for route in lowest.selected]

    def pass_on(self, router_id: bytes) -> None:
        next_hops = self.next_hops(router_id)
        share = b""
        if next_hops:
            offers = [ledger.heard[SHARES].get(router_id) for ledger in self._ledgers.values()]
            total = math.fsum([self._weight, *[_decode(offer) for offer in offers if offer]])
            share = _SHARE.pack(min(total, MAX_LOAD) / len(next_hops))
        for neighbour, ledger in self._ledgers.items():
            ledger.tell(SHARES, router_id, share if neighbour in next_hops else b"")

    def transit(self, ledger: Ledger) -> dict[bytes, float]:
        """What one neighbour sends through us, by the router that it is meant for."""
        shares = ledger.heard[SHARES].items()
        return {key: _decode(value) for key, value in shares if key in self.routers}


def _decode(value: bytes) -> float:
    return bounded(_SHARE.unpack_from(value)[0]) if len(value) >= _SHARE.size else 0.0
