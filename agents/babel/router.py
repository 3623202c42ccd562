"""A Babel router without I/O.

Hand it datagrams, interface changes and the time. After each batch of calls, collect
`datagrams_to_send` and `route_changes`, and call `handle_timer` at `get_timer`.
"""

import random
from collections import Counter
from typing import Protocol

from agents.babel import encoder, parser
from agents.babel import message as m
from agents.babel.config import HOLD_FACTOR, MAX_NEIGHBOURS, InterfaceConfig, RouterConfig
from agents.babel.interface import Datagram, Interface
from agents.babel.lag import Lag
from agents.babel.neighbour import Neighbour
from agents.babel.route import Destination, RouteChange
from agents.babel.table import RouteTable
from agents.babel.update import UpdateSender

_MAX_KNOWN_RUNS = 32
_MAX_REQUESTED = 4096


class Extension(Protocol):
    """A protocol that rides on Babel in experimental TLVs."""

    deadline: float

    def neighbour_changed(self, neighbour: Neighbour, now: float) -> None: ...
    def destination_moved(self, destination: Destination, now: float) -> None: ...
    def receive(self, neighbour: Neighbour, message: m.Experimental, now: float) -> None: ...
    def heartbeat(self, neighbour: Neighbour) -> None: ...
    def handle_timer(self, now: float) -> None: ...


class Router:
    def __init__(
        self,
        config: RouterConfig,
        now: float,
        rng: random.Random,
        *,
        seqno: int = 0,
        extension: Extension | None = None,
    ) -> None:
        self.config = config
        self.extension = extension
        self.interfaces: dict[int, Interface] = {}
        self.table = RouteTable(config, seqno)
        self.counters: Counter[str] = Counter()
        self.lag = Lag()
        self.changed_at = now
        self._rng = rng
        self._neighbours: list[Neighbour] = []
        self._updates = UpdateSender(self.table, self.interfaces.values())
        self._route_changes: dict[Destination, None] = {}
        self._origin = now - rng.uniform(0, config.timers.announced_update)
        self._sweep_at = now + rng.uniform(0, config.timers.update)

    def add_interface(self, config: InterfaceConfig, now: float) -> None:
        interface = self.interfaces[config.index] = Interface(
            config, self.config.timers, now, origin=self._origin, seqno=self._rng.getrandbits(16)
        )
        # Neighbours may still hold routes through an earlier life of this router.
        interface.send(encoder.retract_all())

    def remove_interface(self, index: int, now: float) -> None:
        interface = self.interfaces.pop(index)
        for neighbour in list(interface.neighbours.values()):
            self._forget(neighbour, now)

    def shut_down(self, now: float) -> list[Datagram]:
        """The last words: retract every route, and tell the neighbours that the links are gone."""
        datagrams = []
        for interface in self.interfaces.values():
            interface.flush(now)
            interface.send(encoder.retract_all())
            for neighbour in interface.neighbours.values():
                neighbour.rxcost = m.INFINITY
                interface.send_ihu(neighbour)
            datagrams += interface.flush(now)
        return datagrams

    def receive_datagram(
        self, data: bytes, index: int, source: bytes, now: float, destination: bytes = m.GROUP
    ) -> None:
        interface = self.interfaces.get(index)
        body = parser.packet_body(data)
        if interface is None or body is None or not source.startswith(m.LINK_LOCAL):
            self.counters["ignored_packets"] += 1
            return
        if interface.auth:
            accepted, replies = interface.auth.verify(data, body, source, destination, now)
            for reply in replies:
                interface.send_to(source, reply)
            if not accepted:
                self.counters["unauthenticated_packets"] += 1
                return
        neighbour = interface.neighbours.get(source) or self._meet(interface, source, now)
        if neighbour is None:
            return
        cost = neighbour.cost
        neighbour.hear_packet(now)
        if neighbour.cost != cost:
            self._cost_changed(neighbour, cost, now)
        head, run = parser.split_at_updates(body)
        for message in parser.parse(head, source):
            self._dispatch(neighbour, message, now)
        if run:
            self._receive_run(neighbour, run, now)

    def get_timer(self) -> float:
        deadline = min(self._sweep_at, self._updates.deadline, self.table.requests.deadline)
        if self.extension and self.extension.deadline < deadline:
            deadline = self.extension.deadline
        for interface in self.interfaces.values():
            if interface.hello_at < deadline:
                deadline = interface.hello_at
            if interface.dump_at < deadline:
                deadline = interface.dump_at
        for neighbour in self._neighbours:
            if neighbour.deadline < deadline:
                deadline = neighbour.deadline
        return deadline

    def handle_timer(self, now: float) -> None:
        for neighbour in [n for n in self._neighbours if n.deadline <= now]:
            self._age(neighbour, now)
        if self._sweep_at <= now:
            self._sweep_at = now + self.config.timers.update
            self.table.sweep(now)
        if self.table.requests.deadline <= now:
            self.table.retry_requests(now)
        self._note_moves(now)
        if self.extension and self.extension.deadline <= now:
            self.extension.handle_timer(now)
        for interface in self.interfaces.values():
            if interface.hello_at <= now:
                self._send_hello(interface, now)

    def datagrams_to_send(self, now: float) -> list[Datagram]:
        self._note_moves(now)
        self._updates.send_due(now)
        datagrams = []
        for interface in self.interfaces.values():
            if interface.has_output:
                datagrams += interface.flush(now)
        return datagrams

    def route_changes(self) -> list[RouteChange]:
        """What the kernel must be told, as of the last `datagrams_to_send`."""
        if not self._route_changes:
            return []
        moved, self._route_changes = self._route_changes, {}
        return [RouteChange(destination.prefix, destination.installed) for destination in moved]

    def _note_moves(self, now: float) -> None:
        if self.table.moved:
            moved, self.table.moved = self.table.moved, {}
            self._route_changes |= moved
            self.changed_at = now
            if self.extension:
                for destination in moved:
                    self.extension.destination_moved(destination, now)

    def _receive_run(self, neighbour: Neighbour, run: bytes, now: float) -> None:
        """Most periodic updates repeat the last ones; those only renew routes, unparsed."""
        known = neighbour.known_runs.get(run)
        if known:
            expires = now + known[1]
            for route in known[0]:
                route.expires = expires
            return
        messages = parser.parse(run, neighbour.address)
        for message in messages:
            if isinstance(message, m.Update):
                self.table.receive_update(neighbour, message, now)
            else:
                self._dispatch(neighbour, message, now)
        if self.table.triggered:
            neighbour.busy = True
            return
        updates = {u.prefix: u for u in messages if isinstance(u, m.Update) and u.prefix}
        intervals = {update.interval for update in updates.values()}
        if len(updates) == len(messages) and len(intervals) == 1:
            finite = [prefix for prefix, u in updates.items() if u.metric != m.INFINITY]
            routes = [neighbour.routes[prefix] for prefix in finite if prefix in neighbour.routes]
            # An update that a full table refused must be read again next time.
            refused = len(finite) - len(routes) - len(set(finite) & set(self.config.prefixes))
            if not refused and len(neighbour.known_runs) < _MAX_KNOWN_RUNS:
                neighbour.known_runs[run] = routes, HOLD_FACTOR * intervals.pop()

    def _dispatch(self, neighbour: Neighbour, message: m.Message, now: float) -> None:
        interface = neighbour.interface
        if isinstance(message, m.Hello):
            cost, rxcost = neighbour.cost, neighbour.rxcost
            neighbour.hear_hello(message, now)
            if rxcost == m.INFINITY or (cost != m.INFINITY and not neighbour.up):
                interface.greet(now)  # a link needs two hellos each way: don't wait for them
            if neighbour.cost != cost:
                self._cost_changed(neighbour, cost, now)
            if (neighbour.rxcost == m.INFINITY) != (rxcost == m.INFINITY):
                interface.send_ihu(neighbour)
        elif isinstance(message, m.Ihu):
            if message.address in (None, interface.config.address, interface.config.ipv4_address):
                cost = neighbour.cost
                neighbour.hear_ihu(message, now)
                if neighbour.cost != cost:
                    self._cost_changed(neighbour, cost, now)
        elif isinstance(message, m.Experimental):
            if self.extension and neighbour.up:
                self.extension.receive(neighbour, message, now)
        elif isinstance(message, m.SeqnoRequest):
            neighbour.busy = True
            self.table.receive_seqno_request(neighbour, message, now)
        elif isinstance(message, m.AckRequest):
            interface.send_to(neighbour.address, encoder.tlv(m.ACK, message.opaque))
        elif isinstance(message, m.RouteRequest):
            if message.prefix is None:
                interface.request_dump(now)
                interface.send_ihu(neighbour)
            elif len(interface.requested) < _MAX_REQUESTED:
                interface.requested[message.prefix] = None

    def _send_hello(self, interface: Interface, now: float) -> None:
        periodic = interface.send_hello(now)
        for neighbour in interface.neighbours.values():
            if periodic or interface.config.wireless or not neighbour.up:
                interface.send_ihu(neighbour)
            if periodic and self.extension and neighbour.up:
                self.extension.heartbeat(neighbour)
        if periodic:
            interface.dump_at = now

    def _meet(self, interface: Interface, address: bytes, now: float) -> Neighbour | None:
        if len(interface.neighbours) >= MAX_NEIGHBOURS or address == interface.config.address:
            self.counters["ignored_packets"] += 1
            return None
        neighbour = Neighbour(interface, address, now, self.lag if self.config.confirm else None)
        interface.neighbours[address] = neighbour
        self._neighbours.append(neighbour)
        return neighbour

    def _age(self, neighbour: Neighbour, now: float) -> None:
        cost, rxcost = neighbour.cost, neighbour.rxcost
        neighbour.handle_timer(now)
        if neighbour.rxcost == m.INFINITY != rxcost:
            neighbour.interface.send_ihu(neighbour)
        if neighbour.cost != cost:
            self._cost_changed(neighbour, cost, now)
        if neighbour.forgotten:
            self._forget(neighbour, now)

    def _forget(self, neighbour: Neighbour, now: float) -> None:
        cost, neighbour.cost = neighbour.cost, m.INFINITY
        if cost != m.INFINITY:
            self._cost_changed(neighbour, cost, now)
        self.table.drop_routes(neighbour, now)
        del neighbour.interface.neighbours[neighbour.address]
        self._neighbours.remove(neighbour)

    def _cost_changed(self, neighbour: Neighbour, old_cost: int, now: float) -> None:
        self.changed_at = now
        if neighbour.up:
            self.table.cost_changed(neighbour, now)
            if old_cost != m.INFINITY:
                return
            neighbour.interface.send(encoder.route_request(None))
            neighbour.interface.send_ihu(neighbour)
            neighbour.interface.request_dump(now)
        else:
            # Its retractions cannot reach us now, so its routes would be stale on its return.
            self.table.drop_routes(neighbour, now)
            self.counters["neighbours_lost"] += 1
        if self.extension:
            self.extension.neighbour_changed(neighbour, now)
