"""One router, driven by hand-made packets."""

import heapq
import random
from collections import Counter

from agents.babel.config import InterfaceConfig, Timers
from agents.babel.wire import encoder, parser
from agents.babel.wire import message as m
from agents.babel.wire.update_writer import UpdateWriter
from agents.node import Node, NodeConfig

OURS = m.LINK_LOCAL + (99).to_bytes(8)
OWN_ID = (99).to_bytes(8)
ORIGIN = (7).to_bytes(8)
OWN_PREFIX = m.parse_prefix("2001:db8:99::/48")
PREFIX = m.parse_prefix("2001:db8:7::/48")


def encode_updates(adverts, interval, ipv4_address, room):
    writer = UpdateWriter(interval, ipv4_address, room)
    for advert in adverts:
        writer.add(*advert)
    return [octets for octets, _ in writer.finish()]


class Bench:
    """A router with a neighbour that is up on each of interfaces 1 and 2.

    Given a `round_trip`, those in `answering` acknowledge its probes after that time.
    """

    def __init__(self, policy="uniform", wireless=False, round_trip=None, traffic=None):
        self.round_trip = round_trip
        self.answering = {1, 2}
        self.answers = []
        self.heard = Counter()
        self.now = 0.0
        self.seqno = 0
        self.sent = []
        self.kernel = {}
        config = NodeConfig(OWN_ID, (OWN_PREFIX,), Timers(), policy, traffic=traffic)
        self.node = Node(config, 0, random.Random(1))
        self.cost = 256 if wireless else 96
        for index in (1, 2):
            interface = InterfaceConfig(f"e{index}", index, OURS, cost=self.cost, wireless=wireless)
            self.node.add_interface(interface, 0)
        self.keep_alive(2)
        self.sent.clear()

    def hear(self, index, body, source=None):
        source = source or m.LINK_LOCAL + index.to_bytes(8)
        self.heard[index] += 1
        self.node.receive_datagram(encoder.packet(body), index, source, self.now)
        self.collect()

    def update(self, index, seqno, metric, prefix=PREFIX):
        self.hear(index, encode_updates([(prefix, ORIGIN, seqno, metric)], 4, None, 1400)[0])

    def keep_alive(self, seconds, indices=(1, 2), pause=1):
        for _ in range(seconds):
            self.seqno += 1
            for index in indices:
                self.hear(index, encoder.hello(self.seqno, 1) + encoder.ihu(self.cost, 3, OURS))
            self.wait(pause)

    def wait(self, seconds):
        end = self.now + seconds
        while (due := min([self.node.get_timer(), *(at for at, *_ in self.answers)])) <= end:
            self.now = max(self.now, due)
            while self.answers and self.answers[0][0] <= self.now:
                self.hear(*heapq.heappop(self.answers)[1:])
            self.node.handle_timer(self.now)
            self.collect()
        self.now = end

    def collect(self):
        for datagram in self.node.datagrams_to_send(self.now):
            answers = self.round_trip and datagram.interface in self.answering
            for message in parser.parse(datagram.payload[4:], OURS):
                self.sent.append((self.now, datagram, message))
                if answers and isinstance(message, m.AckRequest):
                    answer = datagram.interface, encoder.tlv(m.ACK, message.opaque)
                    heapq.heappush(self.answers, (self.now + self.round_trip, *answer))
        for prefix, hops in self.node.route_changes():
            self.kernel[prefix] = hops and [hop.interface for hop in hops]

    def said(self, kind, index):
        return [x for _, d, x in self.sent if isinstance(x, kind) and d.interface == index]

    def neighbour(self, index):
        return next(iter(self.node.neighbours.on(self.node.interfaces[index]).values()), None)
