"""Joins flow, census and timer policy to a Babel router, and paces their work."""

import math
from collections import Counter

from agents.babel.config import RouterConfig
from agents.babel.interface import Interface
from agents.babel.message import Experimental
from agents.babel.neighbour import Neighbour
from agents.babel.route import Destination
from agents.centrality import ledger as wire
from agents.centrality.census import SLOTS, Census
from agents.centrality.debounce import Debounce
from agents.centrality.ledger import Ledger
from agents.centrality.load import Flow
from agents.centrality.record import MAX_LISTED_LINKS, Record, bounded, urgency
from agents.policies import Allocation, View

_PACE = 0.1  # between two rounds of changes sent to neighbours
_MAX_HEARD = 400_000  # entries from all neighbours together


class Centrality:
    def __init__(self, config: RouterConfig, allocate: Allocation, weight: float = 1.0) -> None:
        self.deadline = math.inf
        self.changed_at = -math.inf
        self._config = config
        self._allocate = allocate
        self._weight = weight
        self._ledgers: dict[Neighbour, Ledger] = {}
        self._flow = Flow(weight, self._ledgers)
        self._census = Census(config.router_id, self._ledgers)
        self._stale_shares: dict[bytes, None] = {}
        self._stale_records: dict[bytes, None] = {}
        self._links: dict[Interface, float] = {}  # those that we tune, with their urgency
        self._tuned: list[Interface] = []
        self._round_at = math.inf
        self._last_round = -math.inf
        self._routes_calm = Debounce(0.6, 4.0)  # repair comes first, and needs the processor
        self._publication = Debounce(0.4, 4.0)  # each one floods the network
        self._tuning = Debounce(0.3, 2.0)
        self._census.publish(Record(0.0, weight, 0))

    @property
    def records(self) -> dict[bytes, Record]:
        """Every known router's record by router-id, our own included."""
        return self._census.records

    def neighbour_changed(self, neighbour: Neighbour, now: float) -> None:
        if neighbour.up:
            wire.send_to(neighbour, wire.START)
        else:
            self._close(neighbour)
        self._publication.touch(now)
        self._schedule(now)

    def destination_moved(self, destination: Destination, now: float) -> None:
        for router_id in self._flow.track(destination):
            self._stale_shares[router_id] = self._stale_records[router_id] = None
        self._routes_calm.touch(now)
        self._publication.touch(now)
        self._schedule(now)

    def heartbeat(self, neighbour: Neighbour) -> None:
        if neighbour in self._ledgers:
            self._ledgers[neighbour].send_digest()
        else:
            wire.send_to(neighbour, wire.START)

    def receive(self, neighbour: Neighbour, message: Experimental, now: float) -> None:
        body, own_address = message.body, neighbour.interface.config.address
        if message.type != wire.TLV_TYPE or len(body) < 9 or body[:8] != own_address[8:]:
            return
        operation, payload = body[8], body[9:]
        if operation == wire.START:
            self._close(neighbour)
        ledger = self._ledgers.get(neighbour) or self._open(neighbour, now)
        changed: list[tuple[int, bytes]] = []
        if operation in wire.TABLES:
            heard = sum(len(t) for each in self._ledgers.values() for t in each.heard.values())
            keys = ledger.receive_entries(operation, payload, may_grow=heard < _MAX_HEARD)
            changed = [(operation, router_id) for router_id in keys]
        elif operation == wire.DIGEST:
            changed = ledger.check_digest(payload[:4])
        elif operation == wire.RESEND:
            ledger.resend(now)
        own_id, concerns_us = self._config.router_id, False
        for table, router_id in changed:
            if router_id == own_id:
                concerns_us |= table == wire.CONTACTS
            elif router_id in self._flow.routers:
                stale = self._stale_shares if table == wire.SHARES else self._stale_records
                stale[router_id] = None
                concerns_us |= table == wire.SHARES
        if concerns_us:
            self._publication.touch(now)
        if changed:
            neighbour.busy = True
            self._schedule(now)

    def handle_timer(self, now: float) -> None:
        self._routes_calm.fire(now)
        if self._round_at <= now and self._routes_calm.due == math.inf:
            self._run_round(now)
        if self._routes_calm.due == math.inf and self._publication.fire(now):
            self._census.publish(self._survey())
            self._tuning.touch(now)
        for ledger in self._ledgers.values():
            ledger.flush()
        if self._tuning.fire(now):
            self._tune(now)
        self._schedule(now)

    def _schedule(self, now: float) -> None:
        self.changed_at = now
        if self._round_at == math.inf and (self._stale_shares or self._stale_records):
            self._round_at = max(now, self._last_round + _PACE)
        work_at = self._routes_calm.due
        if work_at == math.inf:
            work_at = min(self._round_at, self._publication.due)
        self.deadline = min(work_at, self._tuning.due)

    def _open(self, neighbour: Neighbour, now: float) -> Ledger:
        used = Counter(ledger.slot for ledger in self._ledgers.values())
        ledger = self._ledgers[neighbour] = Ledger(
            neighbour, min(range(SLOTS), key=used.__getitem__)
        )
        self._census.publish(self.records[self._config.router_id])
        self._mark_all_stale()
        self._publication.touch(now)
        self._schedule(now)
        ledger.flush()
        return ledger

    def _close(self, neighbour: Neighbour) -> None:
        if self._ledgers.pop(neighbour, None):
            self._mark_all_stale()

    def _mark_all_stale(self) -> None:
        everyone = dict.fromkeys(self._flow.routers)
        self._stale_shares |= everyone
        self._stale_records |= everyone

    def _run_round(self, now: float) -> None:
        self._round_at, self._last_round = math.inf, now
        if self._stale_shares:
            self._publication.touch(now)  # the neighbours' shares are about to change too
        shares, self._stale_shares = self._stale_shares, {}
        records, self._stale_records = self._stale_records, {}
        for router_id in shares:
            self._flow.pass_on(router_id)
        reachable = self._flow.routers
        was_whole = self._knows_everyone()
        changes = [self._census.relay(key, reachable=key in reachable) for key in records]
        if any(changes):
            self._tuning.touch(now)
        if self._knows_everyone() != was_whole:
            self._publication.touch(now)

    def _knows_everyone(self) -> bool:
        return len(self.records) > len(self._flow.routers)

    def _survey(self) -> Record:
        """Our own record, from what the neighbours send through us."""
        groups = self._census.bypass_groups()
        # A way round us through routers without the extension would go unseen.
        whole = self._knows_everyone()
        loads: list[float] = []
        detour_loads: dict[Interface, float] = {}
        for neighbour, ledger in self._ledgers.items():
            transit = self._flow.transit(ledger)
            loads += transit.values()
            interface = neighbour.interface
            speaking = all(n in self._ledgers for n in interface.neighbours.values() if n.up)
            if speaking and interface.config.hello is None:
                detour_loads[interface] = detour_loads.get(interface, 0.0) + math.fsum(
                    load
                    for router_id, load in transit.items()
                    if not whole
                    or any(
                        groups.get(n) == groups[neighbour] for n in self._flow.next_hops(router_id)
                    )
                )
        ranked = sorted(detour_loads, key=detour_loads.__getitem__, reverse=True)
        self._links = {
            interface: urgency(detour_loads[interface]) if rank < MAX_LISTED_LINKS else 0.0
            for rank, interface in enumerate(ranked)
        }
        listed = tuple(value for value in self._links.values() if value)
        return Record(bounded(math.fsum(loads)), self._weight, len(self._links), listed)

    def _tune(self, now: float) -> None:
        timers = self._config.timers
        own = self.records[self._config.router_id]
        view = View(own, list(self._links.values()), list(self.records.values()))
        intervals = dict.fromkeys(self._tuned, timers.hello)
        if self._links:
            intervals |= zip(self._links, self._allocate(view, timers), strict=True)
        self._tuned = list(self._links)
        for interface, interval in intervals.items():
            interface.set_hello_interval(interval, now)
