"""A Babel router without I/O.

Hand it datagrams, interface changes and the time. After each batch of calls, collect
`datagrams_to_send` and `route_changes`, and call `handle_timer` at `get_timer`.

What it sends goes by the time, `now`. What it expects of others goes by `clock`, which stops
while the router is held up: a call that comes after `get_timer` has passed shows that it was.
"""

import random
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Mapping
from typing import Final

from agents.babel.compiling import mypyc_attr
from agents.babel.config import MAX_NEIGHBOURS, InterfaceConfig, RouterConfig
from agents.babel.lag import Lag
from agents.babel.link.interface import Datagram, Interface, PacketCounts
from agents.babel.link.liveness import NeighbourEvent, State
from agents.babel.link.neighbour import Neighbour, NextHop, Transition
from agents.babel.link.neighbour_table import NeighbourTable
from agents.babel.link.stalls import Stalls
from agents.babel.link.timestamps import timestamp
from agents.babel.link.traffic import TrafficWatch
from agents.babel.routing.inbox import Inbox
from agents.babel.routing.route import Destination, RouteChange
from agents.babel.routing.table import RouteTable
from agents.babel.routing.update import UpdateSender
from agents.babel.wire import encoder, parser
from agents.babel.wire import message as m

_TRANSITIONS_KEPT: Final = 256
_HEADER: Final = 4  # What follows a packet's header and body is its signature.


class Extension(ABC):
    """A protocol that rides on Babel in experimental TLVs. Its timer waits for route work."""

    deadline: float

    @abstractmethod
    def neighbour_changed(self, neighbour: Neighbour, now: float) -> None: ...
    @abstractmethod
    def neighbour_forgotten(self, neighbour: Neighbour, now: float) -> None: ...
    @abstractmethod
    def routes_changed(self, moved: list[Destination], now: float) -> None: ...
    @abstractmethod
    def receive(self, neighbour: Neighbour, message: m.Experimental, now: float) -> None: ...
    @abstractmethod
    def hello_sent(self, interface: Interface, now: float, *, periodic: bool) -> None: ...
    @abstractmethod
    def handle_timer(self, now: float) -> None: ...


@mypyc_attr(allow_interpreted_subclasses=True)
class Router:
    def __init__(
        self, config: RouterConfig, now: float, rng: random.Random, *, seqno: int = 0
    ) -> None:
        self.config = config
        self.extension: Extension | None = None
        self.interfaces: dict[int, Interface] = {}
        self.neighbours = NeighbourTable()
        self.counters: Counter[str] = Counter()
        # The daemon's log takes these.
        self.transitions: deque[Transition] = deque(maxlen=_TRANSITIONS_KEPT)
        self.lag = Lag(now)
        self.table = RouteTable(config, seqno, self.lag)
        self.changed_at = now
        self._rng = rng
        self._stalls = Stalls()
        self._inbox = Inbox(self.table)
        self._updates = UpdateSender(self.table, self.neighbours, self.lag)
        self.traffic = TrafficWatch(config.timers.hello)
        self._route_changes: dict[Destination, None] = {}
        self._noted_revision = self.table.revision
        self._origin = now - rng.uniform(0, config.timers.announced_update)
        self._sweep_at = now + rng.uniform(0, config.timers.update)

    @property
    def has_route_work(self) -> bool:
        return bool(self._inbox.is_behind or self.table.triggered or self.lag.overload)

    def add_interface(self, config: InterfaceConfig, now: float) -> None:
        interface = self.interfaces[config.index] = Interface(
            config, self.config, now, origin=self._origin, seqno=self._rng.getrandbits(16)
        )
        self._updates.add_interface(interface)
        # Neighbours may still hold routes from before this router restarted.
        interface.send(encoder.retract_all())

    def change_interface(self, config: InterfaceConfig, now: float) -> None:
        """Give an interface new settings, and keep its neighbours and their routes."""
        interface = self.interfaces[config.index]
        clock = self.lag.wake(now)
        interface.reconfigure(config, self.config, now)
        for neighbour in self.neighbours.on(interface).values():
            neighbour.configure(clock, self.lag, self._stalls)
            neighbour.send_ihu()
            self._review(neighbour, now)
            self.table.filter_again(neighbour, clock)
            self.table.cost_changed(neighbour, clock)  # Split horizon may have changed.
            if self.extension:
                self.extension.neighbour_changed(neighbour, now)
        self.table.revision += 1  # The full updates that are already encoded are out of date.
        outbox = self._updates.outboxes[interface]
        outbox.retract_unforwarded(now)
        outbox.request_dump(now)
        interface.send(encoder.route_request(None))

    def change_config(self, config: RouterConfig, now: float) -> None:
        """Take new timers and switches. The router-id and the slowdown must stay."""
        self.config = self.table.config = config
        self.traffic = TrafficWatch(config.timers.hello)
        for interface in self.interfaces.values():
            self.change_interface(interface.config, now)

    def announce(self, prefixes: Mapping[m.Prefix, int], now: float) -> None:
        """Replace the prefixes that this router can deliver itself, each with its metric."""
        self.table.offer(prefixes, self.lag.wake(now))

    def bar_routes(self, routes: set[tuple[m.Prefix, NextHop]], now: float) -> None:
        """Name all the routes that the kernel refuses, so that others are selected (RFC 9229)."""
        self.table.bar(routes, self.lag.wake(now))
        self._note_changes(now)

    def remove_interface(self, index: int, now: float) -> None:
        interface = self.interfaces.pop(index)
        for neighbour in list(self.neighbours.on(interface).values()):
            self._forget(neighbour, now)
        del self._updates.outboxes[interface]

    def note_unread_packets(self, now: float) -> None:
        """Say that the socket has overflowed or is still full, so that hellos may be missing."""
        self.lag.note_deafness(now)
        for neighbour in self.neighbours.all:
            neighbour.excuse_next_gap()

    def drain(self) -> None:
        """Tell the neighbours that our links are dear, so that traffic moves while we forward."""
        for interface in self.interfaces.values():
            interface.is_draining = True
        for neighbour in self.neighbours.all:
            neighbour.send_ihu()

    def shut_down(self, now: float) -> list[Datagram]:
        return [last for each in self.interfaces.values() for last in self.say_goodbye(each, now)]

    def say_goodbye(self, interface: Interface, now: float) -> list[Datagram]:
        """Return the last packets: they retract every route and say that the links are gone."""
        interface.flush(now)
        interface.send(encoder.retract_all())
        for neighbour in self.neighbours.on(interface).values():
            neighbour.send_ihu(leaving=True)
        return interface.flush(now)

    def receive_datagram(
        self, data: bytes, index: int, source: bytes, now: float, destination: bytes = m.GROUP
    ) -> None:
        interface = self.interfaces.get(index)
        if interface:
            interface.packets.received += 1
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
        clock = self.lag.wake(now)
        head, run = parser.split_at_updates(body)
        sender = self.neighbours.on(interface).get(source)
        if run and not (sender and self._inbox.is_known(sender, run)):
            run, others = parser.separate_updates(run)  # A hello must not wait behind updates.
            head += others
        messages = parser.parse(head, source, interface.slowdown)
        if sender and self._has_restarted(sender, messages, now):
            self._forget(sender, now)
            sender = None
        neighbour = sender or self._meet(interface, source, now)
        if neighbour is None:
            return
        interface.count_received(data)
        neighbour.wants_key = len(data) > len(body) + _HEADER and not interface.auth
        neighbour.hear_packet(clock)
        self._review(neighbour, now)
        for message in messages:
            self._dispatch(neighbour, message, now)
        if interface.config.rtt_cost:
            self._read_timestamps(neighbour, messages, now)
        if run and not self._inbox.receive(neighbour, run, clock):
            self.counters["dropped_updates"] += 1

    def wants_counts(self, now: float) -> bool:
        """Say whether to call `receive_counts` now. It must be called by `traffic.due`."""
        return self.config.mechanisms.traffic_watch and self.traffic.wants_counts(now)

    def receive_counts(self, counts: Mapping[int, PacketCounts], now: float) -> bool:
        """Take the interfaces' packet counters, by index. True if `handle_timer` is now due."""
        # A router with one neighbour has no other route, so it gains nothing from noticing a
        # failure sooner.
        watched = self.interfaces.values() if len(self.neighbours.all) > 1 else ()
        silent = self.traffic.read(watched, counts, now)
        for interface in silent:
            self.counters["traffic_silences"] += 1
            # While routes change, traffic stops because it has moved. At other times it is bursty,
            # so allow it longer pauses.
            if not self.lag.are_routes_moving(now):
                self.traffic.flows[interface].tolerate_more(now)
            for neighbour in self.neighbours.on(interface).values():
                neighbour.suspect(NeighbourEvent.TRAFFIC_STOPPED, self.lag.wake(now))
        unanswered = self.traffic.unanswered
        for interface in unanswered:
            for neighbour in self.neighbours.on(interface).values():
                neighbour.check_unicast(self.lag.wake(now))
        return bool(silent or unanswered)

    def get_timer(self) -> float:
        lag = self.lag
        expiry = min(self._sweep_at, self.table.requests.retry_at)
        for neighbour in self.neighbours.all:
            if neighbour.deadline + lag.patience < expiry:
                expiry = neighbour.deadline + lag.patience
        deadline = min(lag.real_time(expiry), self._updates.deadline)
        deadline = min(deadline, self.table.requests.send_at)
        if self._inbox.is_behind:
            deadline = lag.awake_at
        elif self.extension and self.extension.deadline < deadline:
            deadline = self.extension.deadline
        for interface in self.interfaces.values():
            if interface.hellos.due < deadline:
                deadline = interface.hellos.due
        lag.expected_at = deadline
        return deadline

    def handle_timer(self, now: float) -> None:
        clock = self.lag.wake(now)
        patient_clock = clock - self.lag.patience
        for neighbour in [n for n in self.neighbours.all if n.deadline <= patient_clock]:
            self._age(neighbour, patient_clock, now)
        self._inbox.work(clock)
        # Otherwise answers and fresh updates may still be waiting in the inbox.
        if not self._inbox.is_behind:
            if self._sweep_at <= clock:
                self._sweep_at = clock + self.config.timers.update
                self.table.sweep(clock)
            if self.table.requests.retry_at <= clock:
                self.table.retry_requests(clock)
        self._note_changes(now)
        if self.extension and self.extension.deadline <= now and not self._inbox.is_behind:
            self.extension.handle_timer(now)
        for interface in self.interfaces.values():
            if interface.hellos.due <= now:
                self._send_hello(interface, now)

    def datagrams_to_send(self, now: float) -> list[Datagram]:
        self._inbox.end_slice()
        self._note_changes(now)
        self.table.requests.send_due(now)
        self._updates.send_due(now, behind=self._inbox.is_behind)
        datagrams = []
        for interface in self.interfaces.values():
            if interface.has_output:
                datagrams += interface.flush(now)
        return datagrams

    def route_changes(self) -> list[RouteChange]:
        """Return what the kernel must be told, as of the last timer or sending."""
        if not self._route_changes:
            return []
        moved = self._route_changes
        self._route_changes = {}
        return [(destination.prefix, destination.installed) for destination in moved]

    def _note_changes(self, now: float) -> None:
        if self.table.revision != self._noted_revision:
            self._noted_revision = self.table.revision
            self.lag.note_route_work(now)
            moved = self.table.moved
            self.table.moved = {}
            if moved:
                self._route_changes.update(moved)
                self.changed_at = now
            if self.extension and (moved or self.table.triggered):
                self.extension.routes_changed(list(moved), now)

    def _dispatch(self, neighbour: Neighbour, message: m.Message, now: float) -> None:
        interface = neighbour.interface
        clock = self.lag.wake(now)
        if isinstance(message, m.Hello):
            if neighbour.state is State.ABSENT:
                interface.hellos.greet(now)  # A link needs two hellos each way, so send ours early.
            neighbour.hear_hello(message, clock)
            self._review(neighbour, now)
        elif isinstance(message, m.Ihu):
            if _is_for(interface, message):
                neighbour.hear_ihu(message, clock)
                self._review(neighbour, now)
        elif isinstance(message, m.Experimental):
            if self.extension:
                self.extension.receive(neighbour, message, now)
        elif isinstance(message, m.SeqnoRequest):
            neighbour.busy = True
            if self.table.receive_seqno_request(neighbour, message, clock):
                self._updates.outboxes[interface].request(message.prefix, now)
            if message.router_id == self.config.router_id:
                self._suspect_one_way_links(clock)
        elif isinstance(message, m.Ack):
            neighbour.hear_ack(message.opaque, clock)
            self._review(neighbour, now)
        elif isinstance(message, m.AckRequest):
            interface.send_to(neighbour.address, encoder.tlv(m.ACK, message.opaque))
        elif isinstance(message, m.RouteRequest):
            if message.prefix is None:
                self._updates.outboxes[interface].request_dump(now)
                neighbour.send_ihu()
            else:
                self._updates.outboxes[interface].request(message.prefix, now)

    def _read_timestamps(self, neighbour: Neighbour, messages: list[m.Message], now: float) -> None:
        """Measure a round trip, if one packet holds both a hello and the echo of ours."""
        interface = neighbour.interface
        sent = -1
        echo = None
        for message in messages:
            if isinstance(message, m.Hello) and message.timestamp is not None:
                sent = message.timestamp
            elif isinstance(message, m.Ihu) and message.echo and _is_for(interface, message):
                echo = message.echo
        if sent >= 0:
            seconds = neighbour.timestamps.hear(sent, echo, timestamp(now * interface.slowdown))
            if seconds is not None:
                neighbour.note_round_trip(seconds / interface.slowdown, self.lag.wake(now))
                self._review(neighbour, now)

    def _suspect_one_way_links(self, clock: float) -> None:
        """Probe the links on which traffic only leaves.

        A router has lost its route to us. The cause may be such a link, since no traffic would stop
        arriving there if it failed.
        """
        for interface, flow in self.traffic.flows.items():
            for neighbour in self.neighbours.on(interface).values() if flow.is_one_way else ():
                neighbour.suspect(NeighbourEvent.ROUTES_FAILED, clock)

    def _send_hello(self, interface: Interface, now: float) -> None:
        periodic = interface.send_hello(now, self.lag.slack(now))
        neighbours = list(self.neighbours.on(interface).values())
        if interface.config.rtt_cost:
            self._rng.shuffle(neighbours)  # Only the IHUs that fit beside the hello are timed.
        for neighbour in neighbours:
            if periodic or neighbour.needs_ihu:
                neighbour.send_ihu(with_hello=True)
        outbox = self._updates.outboxes[interface]
        outbox.release_changes(now)
        if periodic and interface.neighbour_count:
            late = self.lag.overload > 0 or self._inbox.is_behind
            outbox.dump_periodically(now, late=late, lossy=any(each.lossy for each in neighbours))
        if self.extension:
            self.extension.hello_sent(interface, now, periodic=periodic)

    def _has_restarted(self, neighbour: Neighbour, messages: list[m.Message], now: float) -> bool:
        clock = self.lag.wake(now)
        return any(isinstance(x, m.Hello) and neighbour.has_restarted(x, clock) for x in messages)

    def _meet(self, interface: Interface, address: bytes, now: float) -> Neighbour | None:
        """Add a neighbour, if there is room for it."""
        clock = self.lag.wake(now)
        if interface.neighbour_count >= MAX_NEIGHBOURS or address == interface.config.address:
            self.counters["ignored_packets"] += 1
            return None
        neighbour = Neighbour(interface, address, clock, self.transitions)
        neighbour.configure(clock, self.lag, self._stalls)
        self.neighbours.add(neighbour)
        return neighbour

    def _age(self, neighbour: Neighbour, clock: float, now: float) -> None:
        neighbour.handle_timer(clock)
        self._review(neighbour, now)
        if neighbour.is_gone(clock):
            self._forget(neighbour, now)

    def _forget(self, neighbour: Neighbour, now: float) -> None:
        neighbour.cost = m.INFINITY
        self._review(neighbour, now)
        self._inbox.discard(neighbour)
        self.table.drop_routes(neighbour, self.lag.wake(now))
        self.neighbours.remove(neighbour)
        if self.extension:
            self.extension.neighbour_forgotten(neighbour, now)

    def _review(self, neighbour: Neighbour, now: float) -> None:
        """Act on any change in a link's cost, or in whether it is avoided."""
        old_cost, was_avoided = neighbour.acted_on
        if old_cost == neighbour.cost and (was_avoided == neighbour.avoided or not neighbour.up):
            return
        neighbour.acted_on = (neighbour.cost, neighbour.avoided)
        self.changed_at = now
        self.table.cost_changed(neighbour, self.lag.wake(now))
        if not neighbour.up:
            self.counters["neighbours_lost"] += 1
        elif old_cost == m.INFINITY:
            neighbour.send_ihu()
            self._updates.welcome(neighbour, self.lag.wake(now), now)
        elif neighbour.avoided and not was_avoided:
            self.counters["neighbours_avoided"] += 1
        elif was_avoided and not neighbour.avoided:
            self._updates.welcome(neighbour, self.lag.wake(now), now)
        if self.extension and old_cost != neighbour.cost:
            self.extension.neighbour_changed(neighbour, now)


def _is_for(interface: Interface, ihu: m.Ihu) -> bool:
    return ihu.address in (None, interface.config.address, interface.config.ipv4_address)
