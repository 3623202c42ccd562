"""Forwards simulated data packets by the routing tables, over the links that carry routing."""

import heapq
import math
import random
from typing import Final, NamedTuple

from agents.abc.counters import Counters
from agents.babel.link.interface import PacketCounts
from analysis.network.conditions import ETHERNET_HEADER
from analysis.network.destinations import DEFAULT
from analysis.network.families import family_named
from analysis.network.forwarding import Forwarding
from analysis.network.hops import LANE
from analysis.network.ports import Ports
from testbed.experiment.channel import Channel
from testbed.experiment.packets.data_traffic import Traffic
from testbed.scenario.plan import Plan

_HOP_LIMIT: Final = 255


class _Packet(NamedTuple):
    traffic: Traffic
    number: int
    source: int
    destination: int


class DataPlane:
    """A packet crosses fast links at once, and takes its time only on slow ones."""

    def __init__(
        self, plan: Plan, ports: Ports, forwarding: Forwarding, channels: list[dict[int, Channel]]
    ) -> None:
        self.counters: list[Counters] = []
        # What each router's kernel would count, by port number, and the same by hop.
        self.packets = [{port.number: PacketCounts() for port in own} for own in ports.of]
        self._packets_towards = [
            {hop: counts[port.number] for hop, port in towards.items()}
            for counts, towards in zip(self.packets, ports.towards, strict=True)
        ]
        # Its own generator, so that probes leave the luck of the routing packets unchanged.
        self.rng = random.Random(plan.scenario.seed)
        self._gateways = plan.gateways
        # Flows are counted by compact addresses, so that scattering them changes no count.
        self._family = family_named(plan.scenario.family)
        self._owners: list[int] = forwarding.destinations.owners.tolist()
        self._ports = ports
        self._forwarding = forwarding
        self._channels = channels
        # Each has the time, a tie-breaker, the router that it reaches, that one's hop back, the
        # number of links crossed by then, and the packet.
        self._in_flight: list[tuple[float, int, int, int, int, _Packet]] = []
        self._order = 0
        self._frame: int = ETHERNET_HEADER + plan.test_packet

    def next_at(self, traffic: Traffic | None) -> float:
        arrival = self._in_flight[0][0] if self._in_flight else math.inf
        return min(arrival, traffic.next_at) if traffic else arrival

    def move(self, traffic: Traffic | None, now: float) -> None:
        """Pass on the packets that have crossed a link by now, and send those that are due."""
        while self._in_flight and self._in_flight[0][0] <= now:
            _, _, router, back, hops, packet = heapq.heappop(self._in_flight)
            self._packets_towards[router][back].received += 1
            self._forward(now, router, hops, packet)
        if traffic:
            for number, source, destination in traffic.due(now):
                self._forward(now, source, 0, _Packet(traffic, number, source, destination))

    def _forward(self, now: float, router: int, hops_so_far: int, packet: _Packet) -> None:
        forwarding = self._forwarding
        destination = packet.destination
        goals = self._gateways if destination == DEFAULT else (self._owners[destination],)
        for hops in range(hops_so_far, _HOP_LIMIT):
            if router in goals:
                packet.traffic.deliver(packet.number)
                return
            if not (next_hops := forwarding.members(int(forwarding.table[destination, router]))):
                return
            hop = self.rng.choice(next_hops) if next_hops[1:] else next_hops[0]
            channel = self._channels[router][hop]
            self._packets_towards[router][hop].sent += 1
            if channel.is_closed(now):
                return
            if self.counters and router != packet.source:
                key = self._family.address(packet.source) + self._family.address(destination)
                self.counters[router].count(key, self._ports.towards[router][hop].name)
            if channel.lost_data and self.rng.random() < channel.lost_data:
                return
            neighbour = hop % LANE
            back = hop - neighbour + router
            if channel.is_slow:
                if (departure := channel.departure(now, self._frame)) < math.inf:
                    self._order += 1
                    arrival = channel.arrival(departure, self.rng.random())
                    flight = arrival, self._order, neighbour, back, hops + 1, packet
                    heapq.heappush(self._in_flight, flight)
                return
            self._packets_towards[neighbour][back].received += 1
            router = neighbour
