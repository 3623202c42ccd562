"""Routers on one shared link, under a virtual clock: a radio, or a wire with a queue."""

import heapq
import itertools
import math
import random
from collections.abc import Callable, Sequence

from agents.babel.config import InterfaceConfig, Timers
from agents.babel.link.interface import FRAME_HEADERS, Datagram
from agents.babel.wire.auth import Key
from agents.babel.wire.message import GROUP, LINK_LOCAL, Prefix
from agents.node import Node, NodeConfig

_DELAY = 0.001


class Segment:
    def __init__(
        self,
        nodes: Sequence[Node],
        loss: Callable[[int, int], float] = lambda sender, receiver: 0.0,
        *,
        wireless: bool = False,
        bits_per_second: float = math.inf,
        queue: int = 1000,
        seed: int = 0,
        keys: tuple[Key, ...] = (),
        beacon: float = 0.0,  # Wi-Fi may hold multicast until its next beacon
    ) -> None:
        self._beacon = beacon
        self.nodes = nodes
        self.loss = loss
        self.now = 0.0
        self.sent: list[tuple[float, int, bytes]] = []  # time, sender and UDP payload
        self._rate = bits_per_second
        self._queue_limit = queue
        self._rng = random.Random(seed)
        self._addresses = [LINK_LOCAL + (number + 1).to_bytes(8) for number in range(len(nodes))]
        self._departures: list[list[float]] = [[] for _ in nodes]
        self._arrivals: list[tuple[float, int, int, int, Datagram]] = []
        self._order = itertools.count()
        for node, address in zip(nodes, self._addresses, strict=True):
            cost = 256 if wireless else 96
            config = InterfaceConfig("e0", 1, address, cost=cost, wireless=wireless, keys=keys)
            node.add_interface(config, 0)
        self._timers = [node.get_timer() for node in nodes]

    def run(self, seconds: float) -> int:
        """Returns the octets sent meanwhile, in whole Ethernet frames."""
        end = self.now + seconds
        already = len(self.sent)
        while True:
            timer = min(self._timers)
            arrival = self._arrivals[0][0] if self._arrivals else math.inf
            if min(timer, arrival) > end:
                break
            self.now = max(self.now, min(timer, arrival))
            if arrival <= timer:
                _, _, number, sender, datagram = heapq.heappop(self._arrivals)
                source = self._addresses[sender]
                self.nodes[number].receive_datagram(
                    datagram.payload, 1, source, self.now, datagram.destination
                )
            else:
                number = self._timers.index(timer)
                self.nodes[number].handle_timer(self.now)
            for datagram in self.nodes[number].datagrams_to_send(self.now):
                self._transmit(number, datagram)
            self.nodes[number].route_changes()
            self._timers[number] = self.nodes[number].get_timer()
        self.now = end
        return sum(FRAME_HEADERS + len(payload) for _, _, payload in self.sent[already:])

    def _transmit(self, sender: int, datagram: Datagram) -> None:
        self.sent.append((self.now, sender, datagram.payload))
        queued = self._departures[sender] = [t for t in self._departures[sender] if t > self.now]
        if len(queued) >= self._queue_limit:
            return
        bits = 8 * (FRAME_HEADERS + len(datagram.payload))
        queued.append(departure := max([self.now, *queued]) + bits / self._rate)
        if self._beacon and datagram.destination == GROUP:
            departure = math.ceil(departure / self._beacon) * self._beacon
        for receiver, address in enumerate(self._addresses):
            addressed = receiver != sender and datagram.destination in (GROUP, address)
            if addressed and self._rng.random() >= self.loss(sender, receiver):
                entry = departure + _DELAY, next(self._order), receiver, sender, datagram
                heapq.heappush(self._arrivals, entry)


def make_node(
    number: int, prefixes: Sequence[Prefix] = (), policy: str = "uniform", centrality: bool = True
) -> Node:
    """With a random router-id, as real routers have, and one prefix unless some are given."""
    rng = random.Random(number)
    own = b"\x20\x01\x0d\xb8" + number.to_bytes(12) + b"\x80"
    config = NodeConfig(
        b"\x02" + rng.randbytes(7), tuple(prefixes) or (own,), Timers(), policy, False, centrality
    )
    return Node(config, 0, rng)


def radio(routers: int, seed: int, policy: str = "uniform", centrality: bool = True) -> Segment:
    """Routers at random in a unit square. Loss is 2% up to a distance of 0.25, rises to 62% at
    0.55, and is total beyond."""
    rng = random.Random(seed)
    places = [(rng.random(), rng.random()) for _ in range(routers)]

    def loss(sender: int, receiver: int) -> float:
        distance = math.dist(places[sender], places[receiver])
        return 1.0 if distance > 0.55 else 0.02 + 2 * max(distance - 0.25, 0)

    nodes = [make_node(number, (), policy, centrality) for number in range(routers)]
    return Segment(nodes, loss, wireless=True, seed=seed)
