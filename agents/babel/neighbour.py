"""One neighbour: whether we hear each other, and at what cost (section 3.4, appendix A)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from agents.babel import encoder
from agents.babel.config import HOLD_FACTOR
from agents.babel.message import INFINITY, Hello, Ihu
from agents.babel.route import NextHop, Route

if TYPE_CHECKING:
    from agents.babel.interface import Interface
    from agents.babel.lag import Lag

# All of the probes must go unanswered. At 20% loss each way that has a chance of 0.2%, where
# two lost hellos out of three have one of 10%.
PROBES = 6
PROBE_GAP = 0.05
_BUSY_PROBE_GAP = 0.25

_HISTORY = 16
_ETX_SILENCE = 0xFF  # eight hellos lost in a row end a wireless link, whatever came before
_ETX_HYSTERESIS = 0.2  # smaller changes of cost are noise, and would move routes to and fro


class HelloHistory:
    """Which of the last 16 hellos of one kind arrived; the lowest bit is the newest."""

    __slots__ = ("bits", "due", "expected", "interval", "length", "missed_at")

    def __init__(self) -> None:
        self.bits = self.length = self.expected = 0
        self.interval = 0.0
        self.due = self.missed_at = math.inf

    def receive(self, hello: Hello, now: float, default_interval: float, *, excuse: bool) -> bool:
        """Note a hello, and those it shows were lost; True if the sender has restarted."""
        ahead = ((hello.seqno - self.expected + 0x8000) & 0xFFFF) - 0x8000
        restarted = bool(self.bits) and abs(ahead) > _HISTORY
        if restarted or not self.bits:
            self.bits = self.length = 0
        elif ahead < 0:  # we gave up on hellos that were only late
            self.bits >>= -ahead
            self.length = max(0, self.length + ahead)
        else:
            for _ in range(ahead):
                self._append(int(excuse))
        self.expected = hello.seqno
        self._append(1)
        if hello.interval or self.due == math.inf:
            self.interval = hello.interval or default_interval
            self.due = now + self.interval
            self.missed_at = self.due + self.interval / 2
        return restarted

    def skip(self, *, excused: bool) -> None:
        """Stop waiting for the hello that is due."""
        self._append(int(excused))
        self.due += self.interval
        self.missed_at += self.interval
        if not self.bits:
            self.due = self.missed_at = math.inf

    def _append(self, bit: int) -> None:
        self.bits = (self.bits << 1 | bit) & 0xFFFF
        self.length = min(self.length + 1, _HISTORY)
        self.expected = (self.expected + 1) & 0xFFFF


class Neighbour:
    def __init__(self, interface: Interface, address: bytes, now: float, lag: Lag | None) -> None:
        """With a `lag` to go by, an overdue hello is confirmed by probes."""
        self.interface = interface
        self.address = address
        self.next_hop = NextHop(interface.config.index, address)
        self.busy = False  # its last packet brought news, so it has work to do
        self.rxcost = self.txcost = self.cost = INFINITY
        self.deadline = now + interface.timers.announced_update
        self.routes: dict[bytes, Route] = {}
        # Runs of updates that changed nothing, with the routes they renew and for how long.
        self.known_runs: dict[bytes, tuple[list[Route], float]] = {}
        self._lag = lag
        self._multicast, self._unicast = HelloHistory(), HelloHistory()
        self._ihu_expires = math.inf
        self._heard_at = now
        self._probe_at = math.inf
        self._probes_sent = 0

    @property
    def up(self) -> bool:
        return self.cost != INFINITY

    @property
    def forgotten(self) -> bool:
        return not self._multicast.bits and not self._unicast.bits

    def hear_packet(self, now: float) -> None:
        """Any packet answers a probe: it proves the neighbour alive."""
        self._heard_at, self.busy = now, False
        if self._probe_at != math.inf:
            self._probe_at, self._probes_sent = math.inf, 0
            while self._multicast.due + PROBE_GAP <= now:
                self._multicast.skip(excused=self._excusing)
            self._reassess()

    def hear_hello(self, hello: Hello, now: float) -> None:
        history = self._unicast if hello.unicast else self._multicast
        if history.receive(hello, now, self.interface.timers.hello, excuse=self._excusing):
            self.txcost = INFINITY
        self._reassess()

    def hear_ihu(self, ihu: Ihu, now: float) -> None:
        self.txcost = max(ihu.rxcost, 1)
        self._ihu_expires = now + HOLD_FACTOR * ihu.interval
        self._reassess()

    def suspect(self, now: float) -> None:
        """Probe now, because trouble elsewhere hints that this neighbour may be its cause."""
        quiet = now - self._heard_at > PROBES * PROBE_GAP
        if self._confirming and quiet and self._probe_at == math.inf:
            self._probe_at = self.deadline = now

    def handle_timer(self, now: float) -> None:
        if self._confirming and min(self._probe_at, self._overdue_at) <= now:
            self._probe(now)
        if not self._confirming:
            while self._multicast.missed_at <= now:
                self._multicast.skip(excused=False)
        while self._unicast.missed_at <= now:
            self._unicast.skip(excused=False)
        if self._ihu_expires <= now:
            self.txcost, self._ihu_expires = INFINITY, math.inf
        self._reassess()

    @property
    def _confirming(self) -> bool:
        return self._lag is not None and self.cost != INFINITY

    @property
    def _excusing(self) -> bool:
        """ETX needs to know of every lost hello; a wired link only whether it works."""
        return self._confirming and not self.interface.config.wireless

    @property
    def _overdue_at(self) -> float:
        return self._multicast.due + PROBE_GAP if self._probe_at == math.inf else math.inf

    def _probe(self, now: float) -> None:
        if self._lag and self._probes_sent < PROBES:
            self._probes_sent += 1
            gap = (_BUSY_PROBE_GAP if self.busy else PROBE_GAP) + self._lag.at(now)
            self._probe_at = now + gap
            self.interface.send_to(self.address, encoder.ack_request(self._probes_sent, gap))
        else:
            self._multicast, self._unicast = HelloHistory(), HelloHistory()

    def _reassess(self) -> None:
        config = self.interface.config
        histories = (self._multicast, self._unicast)
        if config.wireless:
            self.rxcost = min(_etx_rxcost(history, config.cost) for history in histories)
            self.cost = _etx_cost(self.rxcost, self.txcost, self.cost)
        else:
            heard = (self._multicast.bits & 7).bit_count() > 1
            heard = heard or (self._unicast.bits & 7).bit_count() > 1
            self.rxcost = config.cost if heard else INFINITY
            self.cost = self.txcost if heard else INFINITY
        if self._confirming:
            hello_deadline = min(self._probe_at, self._overdue_at)
        else:
            self._probe_at, self._probes_sent = math.inf, 0
            hello_deadline = self._multicast.missed_at
        self.deadline = min(hello_deadline, self._unicast.missed_at, self._ihu_expires)


def _etx_rxcost(history: HelloHistory, nominal: int) -> int:
    if not history.bits & _ETX_SILENCE or history.bits.bit_count() < 2:
        return INFINITY
    return min(nominal * history.length // history.bits.bit_count(), INFINITY - 1)


def _etx_cost(rxcost: int, txcost: int, current: int) -> int:
    if INFINITY in (rxcost, txcost):
        return INFINITY
    cost = min(max(txcost, 256) * rxcost // 256, INFINITY - 1)
    return current if current != INFINITY and abs(cost / current - 1) < _ETX_HYSTERESIS else cost
