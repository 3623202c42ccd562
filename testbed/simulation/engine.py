"""The simulator's event loop: it wakes the routers, and carries their datagrams to each other."""

import math
import random
from collections.abc import Callable
from typing import Final

from agents.babel.link.interface import FRAME_HEADERS, Datagram, PacketCounts
from agents.babel.routing.route import RouteChange
from agents.babel.wire.message import GROUP
from agents.node import Node
from analysis.network import addressing
from analysis.network.frames import Listener
from testbed.experiment.channel import Channel
from testbed.simulation.agenda import Agenda, Appointment
from testbed.simulation.frames import Framer

_SOCKET_BUFFER: Final = 256  # About so many small datagrams wait in a socket that is not read.
_MOST_WAKES: Final = 1_000_000  # A router whose timer fires so often at one time has hung.


class SpinError(Exception):
    """A router's timer is due again and again, and the time cannot go on."""


class Station:
    """A router's place in the network, which outlives its daemon."""

    def __init__(self, router: int, packets: dict[int, PacketCounts], framer: Framer) -> None:
        self.router = router
        self.address: bytes = addressing.link_local(router)
        self.node: Node | None = None
        self.wake_at = math.inf
        self.is_frozen = False
        self.unread: list[_Flight] = []  # What has come for its daemon while that was frozen.
        self.packets = packets  # what its kernel would count, by port number
        self.outlets = {number: Outlet(number, counts) for number, counts in packets.items()}
        self.framer = framer
        self.listener: Listener | None = None


class Outlet:
    """One of a station's ports."""

    def __init__(self, number: int, packets: PacketCounts) -> None:
        self.number = number
        self.packets = packets
        self.ways: list[Way] = []
        self.is_heard = True  # by anyone, so that what it sends counts as control traffic


class Way:
    """The way from an outlet to one of the neighbours that hear it."""

    def __init__(self, channel: Channel, sender: Station, receiver: Station, port: int) -> None:
        self.channel = channel
        self.sender = sender
        self.receiver = receiver
        self.inlet = receiver.outlets[port]
        self.loading: _Flight | None = None


class _Flight(Appointment):
    """Datagrams that leave together, and so are read together."""

    def __init__(self, way: Way, departure: float) -> None:
        super().__init__()
        self.way = way
        self.departure = departure
        self.datagrams: list[Datagram] = []


class _Alarm(Appointment):
    """A station's timer. It is void if the station has since asked for another time."""

    def __init__(self, station: Station) -> None:
        super().__init__()
        self.station = station


class Engine:
    def __init__(
        self, rng: random.Random, install: Callable[[int, list[RouteChange]], None]
    ) -> None:
        self.now = 0.0
        self.running = 0  # The router whose code ran last.
        self.recorder: Listener | None = None
        self._draw = rng.random
        self._install = install
        self._agenda = Agenda()

    def run(self, until: float) -> None:
        wakes = 0
        while due := self._agenda.take(until):
            if due.time > self.now:
                wakes = 0
            self.now = due.time
            if isinstance(due, _Flight):
                self.running = due.way.receiver.router
                self._deliver(due)
            elif isinstance(due, _Alarm):
                self.running = due.station.router
                wakes += 1
                if wakes > _MOST_WAKES:
                    raise SpinError("its timer is always due")
                self._wake(due.station)
        self.now = max(self.now, until)

    def collect(self, station: Station, node: Node) -> None:
        """Take what a node has to send and to install, and set its timer."""
        if datagrams := node.datagrams_to_send(self.now):
            self.transmit(station, datagrams)
        if changes := node.route_changes():
            self._install(station.router, changes)
        deadline = min(node.get_timer(), node.traffic.due)
        if deadline < station.wake_at:
            station.wake_at = max(deadline, self.now)
            self._agenda.add(station.wake_at, _Alarm(station))

    def freeze(self, station: Station, node: Node, *, is_frozen: bool) -> None:
        """Stop a daemon's timers and let its datagrams wait, or let it catch up with both."""
        is_thawing = station.is_frozen and not is_frozen
        station.is_frozen = is_frozen
        if is_thawing:
            for flight in station.unread:
                self._hand_over(flight, node)
            station.unread.clear()
            station.wake_at = math.inf
            self.collect(station, node)

    def transmit(self, station: Station, datagrams: list[Datagram]) -> None:
        flights: list[_Flight] = []
        for datagram in datagrams:
            outlet = station.outlets[datagram.interface]
            outlet.packets.sent += 1
            if station.listener is not None and outlet.is_heard:
                frame = station.framer.frame(datagram)
                station.listener(station.router, outlet.number, self.now, frame)
            if self.recorder is not None:
                frame = station.framer.frame(datagram)
                self.recorder(station.router, outlet.number, self.now, frame)
            to_all = datagram.destination == GROUP
            for way in outlet.ways:
                if to_all or way.receiver.address == datagram.destination:
                    self._load(way, datagram, to_all, flights)
        for flight in flights:
            flight.way.loading = None
            self._agenda.add(flight.way.channel.arrival(flight.departure, self._draw()), flight)

    def _load(self, way: Way, datagram: Datagram, to_all: bool, flights: list[_Flight]) -> None:
        octets = FRAME_HEADERS + len(datagram.payload)
        departure = way.channel.admit(self.now, octets, to_all, self._draw)
        if departure == math.inf:
            return
        if way.channel.is_disorderly:
            for arrival in way.channel.arrivals(departure, self._draw):
                alone = _Flight(way, departure)
                alone.datagrams.append(datagram)
                self._agenda.add(arrival, alone)
        else:
            if way.loading is None or way.loading.departure != departure:
                way.loading = _Flight(way, departure)
                flights.append(way.loading)
            way.loading.datagrams.append(datagram)

    def _wake(self, station: Station) -> None:
        if (node := station.node) and station.wake_at == self.now and not station.is_frozen:
            station.wake_at = math.inf
            self._read_counters(station, node)
            node.handle_timer(self.now)
            self.collect(station, node)

    def _deliver(self, flight: _Flight) -> None:
        station = flight.way.receiver
        inlet = flight.way.inlet
        if station.is_frozen:
            inlet.packets.received += len(flight.datagrams)
            if len(station.unread) < _SOCKET_BUFFER:
                station.unread.append(flight)
        elif node := station.node:
            self._read_counters(station, node)
            inlet.packets.received += len(flight.datagrams)
            self._hand_over(flight, node)
            self.collect(station, node)

    def _hand_over(self, flight: _Flight, node: Node) -> None:
        port = flight.way.inlet.number
        source = flight.way.sender.address
        for each in flight.datagrams:
            node.receive_datagram(each.payload, port, source, self.now, each.destination)

    def _read_counters(self, station: Station, node: Node) -> None:
        if node.wants_counts(self.now):
            node.receive_counts(station.packets, self.now)
