"""One neighbour: whether we hear each other, and at what cost (section 3.4, appendix A).

Times here are those of the clock that stops while the router is held up; see `lag`.
"""

import math
from typing import NamedTuple

from agents.babel.config import HOLD_FACTOR
from agents.babel.lag import Lag
from agents.babel.link.history import HelloHistory
from agents.babel.link.interface import Interface
from agents.babel.wire import encoder
from agents.babel.wire.message import INFINITY, Hello, Ihu

# All of the probes must go unanswered. At 20% loss each way that has a chance of 0.2%, where
# two lost hellos out of three have one of 10%.
PROBES = 6
PROBE_GAP = 0.05
_BUSY_PROBE_GAP = 0.25
_MOST_PROBES = 32  # on a wireless link, whose measured loss may call for more
_FALSE_ALARM = 1e-4
_MOST_PROBE_LAG = 0.5

_POOR_LINK = 1.3  # times the nominal cost
_ETX_HYSTERESIS = 0.2  # smaller changes of cost are noise, and would move routes to and fro


class NextHop(NamedTuple):
    interface: int
    address: bytes


class Neighbour:
    def __init__(self, interface: Interface, address: bytes, now: float, lag: Lag | None) -> None:
        """Add a neighbour. If `lag` is given, it is probed when a hello is overdue."""
        self.interface = interface
        self.address = address
        self.next_hop = NextHop(interface.config.index, address)
        self.busy = False  # its last packet brought news, so it has work to do
        self.rxcost = self.told_rxcost = self.txcost = self.cost = INFINITY
        self.deadline = now + interface.timers.announced_update
        self.in_touch_at = -math.inf  # before it went down, when it last heard us for certain
        self.excuse_gap = False  # we may have dropped its hellos ourselves
        self._lag = lag
        self._multicast, self._unicast = HelloHistory(), HelloHistory()
        self._ihu_expires = math.inf
        self._heard_at = self._hello_heard_at = now
        self._probe_at = math.inf
        self._probes_sent = 0
        self._unanswered = False

    @property
    def up(self) -> bool:
        return self.cost != INFINITY

    @property
    def lossy(self) -> bool:
        return self._multicast.loss > 0

    @property
    def needs_ihu(self) -> bool:
        """Whether every hello should carry an IHU, as the link is bad or was when we last said."""
        worst = max(self.rxcost, self.told_rxcost)
        return not self.up or worst > _POOR_LINK * self.interface.config.cost

    def is_gone(self, now: float) -> bool:
        """Say whether to forget it. Until then we keep its routes, as it may well come back."""
        if self._multicast.due == self._unicast.due == math.inf:
            return True  # we expect no hello from it
        long_ago = now - self._hello_heard_at > self.interface.timers.short_absence
        return long_ago and self._multicast.gone and self._unicast.gone

    def has_restarted(self, hello: Hello) -> bool:
        history = self._unicast if hello.unicast else self._multicast
        return not self.excuse_gap and history.shows_restart(hello)

    def hear_packet(self, now: float) -> None:
        """Note that the neighbour is alive. Any packet counts as the answer to a probe."""
        self._heard_at, self.busy = now, False
        if self._probe_at != math.inf or self._unanswered:
            self._probe_at, self._probes_sent, self._unanswered = math.inf, 0, False
            while self._confirming and self._multicast.due + PROBE_GAP <= now:
                self._multicast.skip(excused=self._excusing)
            self._reassess()

    def hear_hello(self, hello: Hello, now: float) -> None:
        history = self._unicast if hello.unicast else self._multicast
        excuse, self.excuse_gap = self._excusing or self.excuse_gap, False
        history.receive(hello, now, self.interface.timers.hello, excuse=excuse)
        self._hello_heard_at = now
        self._reassess()

    def hear_ihu(self, ihu: Ihu, now: float) -> None:
        self.txcost = max(ihu.rxcost, 1)
        self._ihu_expires = now + HOLD_FACTOR * ihu.interval
        self._reassess()

    def send_ihu(self) -> None:
        """Tell the neighbour how well we hear it."""
        self.told_rxcost, interval = self.rxcost, self.interface.timers.announced_update
        self.interface.send(encoder.ihu(self.rxcost, interval, self.address))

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
        """Whether to forgive lost hellos. A wireless link must count them, for its cost."""
        return self._confirming and not self.interface.config.wireless

    @property
    def _overdue_at(self) -> float:
        return self._multicast.due + PROBE_GAP if self._probe_at == math.inf else math.inf

    def _probe(self, now: float) -> None:
        if self._lag and self._probes_sent < self._probes_needed():
            self._probes_sent += 1
            gap = _BUSY_PROBE_GAP if self.busy else PROBE_GAP
            gap += min(self._lag.recent, _MOST_PROBE_LAG)
            self._probe_at = now + gap
            self.interface.send_to(self.address, encoder.ack_request(self._probes_sent, gap))
        else:
            self._unanswered = True

    def _probes_needed(self) -> int:
        """Return how many probes must go unanswered. A lossier link gets more."""
        config = self.interface.config
        if not config.wireless or self.cost <= config.cost:
            return PROBES
        needed = math.log(_FALSE_ALARM) / math.log(1 - config.cost / self.cost)
        return min(max(math.ceil(needed), PROBES), _MOST_PROBES)

    def _reassess(self) -> None:
        config, was_up = self.interface.config, self.up
        if self._unanswered:
            self.rxcost = self.cost = INFINITY
        elif config.wireless:
            self.rxcost = min(self._multicast.etx(config.cost), self._unicast.etx(config.cost))
            self.cost = _etx_cost(self.rxcost, self.txcost, self.cost)
        elif self._multicast.two_of_three() or self._unicast.two_of_three():
            self.rxcost, self.cost = config.cost, self.txcost
        else:
            self.rxcost = self.cost = INFINITY
        if was_up and not self.up:
            # If it is the one that stopped hearing, it took a few of our hellos to notice.
            self.in_touch_at = self._hello_heard_at - 3 * self.interface.hellos.interval
        if self._confirming:
            hello_deadline = min(self._probe_at, self._overdue_at)
        else:
            self._probe_at, self._probes_sent = math.inf, 0
            hello_deadline = self._multicast.missed_at
        self.deadline = min(hello_deadline, self._unicast.missed_at, self._ihu_expires)


def _etx_cost(rxcost: int, txcost: int, current: int) -> int:
    if INFINITY in (rxcost, txcost):
        return INFINITY
    cost = min(max(txcost, 256) * rxcost // 256, INFINITY - 1)
    return current if current != INFINITY and abs(cost / current - 1) < _ETX_HYSTERESIS else cost
