"""One interface: its neighbours, its hello schedule and the TLVs that wait to leave it."""

import math
from typing import NamedTuple

from agents.babel import encoder
from agents.babel.auth import Authenticator
from agents.babel.config import InterfaceConfig, Timers
from agents.babel.message import GROUP, Prefix
from agents.babel.neighbour import Neighbour

_GREETING_GAP = 0.1
_DUMP_GAP = 0.5
_PACKETS_PER_SECOND = 2000  # and as many at once; a flood of requests gets no more than this
_HELLO_ROOM = 64  # kept free in every run of updates, so that a hello can share its packet


class Datagram(NamedTuple):
    interface: int
    destination: bytes
    payload: bytes


class Interface:
    def __init__(
        self, config: InterfaceConfig, timers: Timers, now: float, *, origin: float, seqno: int
    ) -> None:
        """Hellos leave at whole intervals from `origin`, so equal intervals share a wake-up."""
        self.config = config
        self.timers = timers
        self.neighbours: dict[bytes, Neighbour] = {}
        self.auth = Authenticator(config.keys, config.address) if config.keys else None
        self.room = max(min(config.mtu, 0xFFFF) - 48, 512) - 4
        self.room -= self.auth.overhead if self.auth else 0
        self.hello_interval = self.announced_interval = self._bounded(timers.hello)
        self.hello_at = now
        self.dump_at = math.inf
        self.dump_cache: list[bytes] | None = None
        self.requested: dict[Prefix, None] = {}
        self.has_output = False
        self._origin = origin
        self._hello_seqno = seqno
        self._hello_sent_at = self._dumped_at = -math.inf
        self._update_at = self._next_tick(timers.update, now)
        self._multicast: list[bytes] = []
        self._updates: list[bytes] = []
        self._unicast: dict[bytes, list[bytes]] = {}
        self._tokens, self._tokens_at = float(_PACKETS_PER_SECOND), now

    def set_hello_interval(self, interval: float, now: float) -> None:
        """Never delays the next hello, which is the one that announces the new interval."""
        self.hello_interval = self._bounded(interval)
        if self.hello_interval != self.announced_interval:
            self.greet(now)

    def greet(self, now: float) -> None:
        """Bring the next hello forward."""
        self.hello_at = min(self.hello_at, max(now, self._hello_sent_at + _GREETING_GAP))

    def send_hello(self, now: float) -> bool:
        """Queue a hello; True if the periodic IHUs and updates are due to go with it."""
        self._hello_seqno = (self._hello_seqno + 1) & 0xFFFF
        self.send(encoder.hello(self._hello_seqno, self.hello_interval))
        self.announced_interval = self.hello_interval
        self.hello_at = self._next_tick(self.hello_interval, now)
        self._hello_sent_at = now
        if now + 1e-6 < self._update_at:
            return False
        self._update_at = self._next_tick(self.timers.update, now)
        return True

    def send_ihu(self, neighbour: Neighbour) -> None:
        self.send(encoder.ihu(neighbour.rxcost, self.timers.announced_update, neighbour.address))

    def request_dump(self, now: float) -> None:
        self.dump_at = min(self.dump_at, max(now, self._dumped_at + _DUMP_GAP))

    def send_dump(self, runs: list[bytes], now: float) -> None:
        self.dump_cache, self.dump_at, self._dumped_at = runs, math.inf, now
        self.send_updates(runs)

    def encode(self, adverts: list[encoder.Advert]) -> list[bytes]:
        interval = self.timers.announced_update
        return encoder.updates(adverts, interval, self.config.ipv4_address, self.room - _HELLO_ROOM)

    def send(self, tlv: bytes) -> None:
        self._multicast.append(tlv)
        self.has_output = True

    def send_updates(self, runs: list[bytes]) -> None:
        self._updates += runs
        self.has_output = True

    def send_to(self, address: bytes, tlv: bytes) -> None:
        self._unicast.setdefault(address, []).append(tlv)
        self.has_output = True

    def flush(self, now: float) -> list[Datagram]:
        # Unicast goes first because a challenge reply must precede the packets it vouches for.
        queues = [*self._unicast.items(), (GROUP, self._multicast + self._updates)]
        self._unicast, self._multicast, self._updates = {}, [], []
        self.has_output = False
        earned = (now - self._tokens_at) * _PACKETS_PER_SECOND
        self._tokens, self._tokens_at = min(self._tokens + earned, _PACKETS_PER_SECOND), now
        datagrams = []
        for destination, pieces in queues:
            for body in encoder.fill(pieces, self.room):
                if self._tokens < 1 and now != self._hello_sent_at:
                    break
                self._tokens -= 1
                payload = self.auth.sign(body, destination) if self.auth else encoder.packet(body)
                datagrams.append(Datagram(self.config.index, destination, payload))
        return datagrams

    def _bounded(self, interval: float) -> float:
        return min(max(self.config.hello or interval, self.timers.hello_min), self.timers.hello_max)

    def _next_tick(self, interval: float, now: float) -> float:
        return self._origin + (math.floor((now - self._origin) / interval + 1e-6) + 1) * interval
