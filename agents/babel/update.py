"""Sending updates: periodic, triggered and requested (section 3.7)."""

import math
from collections.abc import Collection

from agents.babel.encoder import Advert
from agents.babel.interface import Interface
from agents.babel.message import INFINITY, Prefix
from agents.babel.route import Destination
from agents.babel.table import RouteTable

_TRIGGER_GAP = 0.02  # the first change leaves at once; those on its heels share a packet
_REPEAT_DELAY = 1.0  # by then most retracted routes are back, and need no repeat


class UpdateSender:
    def __init__(self, table: RouteTable, interfaces: Collection[Interface]) -> None:
        self._table = table
        self._interfaces = interfaces
        self._allowed_at = -math.inf
        self._repeats: dict[Destination, None] = {}
        self._repeat_at = math.inf

    @property
    def deadline(self) -> float:
        return min(self._allowed_at, self._repeat_at) if self._table.triggered else self._repeat_at

    def send_due(self, now: float) -> None:
        table = self._table
        if table.altered:
            table.altered = False
            for interface in self._interfaces:
                interface.dump_cache = None
        # A dump or a reply must not overtake `announced` and `muted`.
        if table.triggered and (now >= self._allowed_at or self._has_more_to_say(now)):
            self._send_triggered(now)
        if now >= self._repeat_at:
            self._send_repeats()
        for interface in self._interfaces:
            if interface.dump_at <= now:
                self._send_dump(interface, now)
            if interface.requested:
                adverts = [self._reply(prefix, interface) for prefix in interface.requested]
                interface.requested.clear()
                interface.send_updates(interface.encode(adverts))

    def _has_more_to_say(self, now: float) -> bool:
        return any(each.dump_at <= now or each.requested for each in self._interfaces)

    def _send_dump(self, interface: Interface, now: float) -> None:
        runs = interface.dump_cache
        if runs is None:
            runs = interface.encode(
                [
                    _advert(destination)
                    for destination in self._table.destinations.values()
                    if (destination.local or destination.installed is not None)
                    and interface not in destination.horizon()
                ]
            )
        interface.send_dump(runs, now)

    def _send_triggered(self, now: float) -> None:
        triggered, self._table.triggered = self._table.triggered, {}
        self._allowed_at = now + _TRIGGER_GAP
        adverts = {destination: _advert(destination) for destination in triggered}
        # Take back what we said where it no longer holds, and be silent where we said nothing.
        exceptions: dict[Interface, dict[Destination, Advert | None]] = {}
        for destination in triggered:
            horizon = destination.horizon()
            for interface in horizon if destination.metric != INFINITY else destination.muted:
                said = destination.announced and interface not in destination.muted
                exceptions.setdefault(interface, {})[destination] = (
                    _retraction(destination.prefix) if said else None
                )
            destination.muted, destination.announced = horizon, destination.metric != INFINITY
            if destination.metric == INFINITY or len(destination.sources) > 1:
                self._repeats[destination] = None
                self._repeat_at = min(self._repeat_at, now + _REPEAT_DELAY)
        self._broadcast(adverts, exceptions)

    def _send_repeats(self) -> None:
        """Say again what must not be lost: a retraction, or a change of origin (section 3.7.2)."""
        adverts = {d: _advert(d) for d in self._repeats if not d.selected or len(d.sources) > 1}
        self._repeats, self._repeat_at = {}, math.inf
        exceptions: dict[Interface, dict[Destination, Advert | None]] = {}
        for destination in adverts:
            for interface in destination.horizon():
                exceptions.setdefault(interface, {})[destination] = None
        self._broadcast(adverts, exceptions)

    def _broadcast(
        self,
        adverts: dict[Destination, Advert],
        exceptions: dict[Interface, dict[Destination, Advert | None]],
    ) -> None:
        common: dict[tuple[bytes | None, int], list[bytes]] = {}
        for interface in self._interfaces:
            if not interface.neighbours:
                continue
            if interface in exceptions:
                own = (adverts | exceptions[interface]).values()
                runs = interface.encode([advert for advert in own if advert])
            else:
                kind = interface.config.ipv4_address, interface.room
                if kind not in common:
                    common[kind] = interface.encode(list(adverts.values()))
                runs = common[kind]
            interface.send_updates(runs)

    def _reply(self, prefix: Prefix, interface: Interface) -> Advert:
        destination = self._table.destinations.get(prefix)
        if destination is None:
            return _retraction(prefix)
        if interface in destination.muted:
            destination.muted = tuple(each for each in destination.muted if each is not interface)
        return _advert(destination)


def _advert(destination: Destination) -> Advert:
    return destination.prefix, destination.router_id, destination.seqno, destination.metric


def _retraction(prefix: Prefix) -> Advert:
    return prefix, b"", 0, INFINITY
