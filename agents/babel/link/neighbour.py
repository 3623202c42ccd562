"""One neighbour: whether we hear each other, and at what cost (section 3.4, appendix A).

Times here are those of the clock that stops while the router is held up; see `lag`.
"""

import math
from collections import deque
from typing import Final, NamedTuple

from agents.babel.config import HOLD_FACTOR
from agents.babel.lag import Lag
from agents.babel.link.crowding import Crowding
from agents.babel.link.history import HelloHistory
from agents.babel.link.interface import Interface
from agents.babel.link.liveness import TRANSITIONS, NeighbourEvent, State
from agents.babel.link.prober import WIRED_HOLD, Prober
from agents.babel.link.quality import Quality
from agents.babel.link.stalls import Stalls
from agents.babel.link.timestamps import Timestamps
from agents.babel.wire import encoder
from agents.babel.wire.message import INFINITY, Hello, Ihu

# For so many seconds after it has sent new routes, a neighbour may be too busy to answer.
_BUSY_FOR: Final = 0.25
# A neighbour that was heard within so many seconds is not probed on a mere hint.
_QUIET: Final = 0.1
_POOR_LINK: Final = 1.3  # A link is poor if it costs more than this times its nominal cost.
_ETX_HYSTERESIS: Final = 0.2  # Smaller changes of cost are noise, and would move routes to and fro.
_DRAINING_COST: Final = 16_000  # Nearly any way round is cheaper, and two such links are finite.
_NO_IHU: Final = Ihu(INFINITY, math.inf, None)


class NextHop(NamedTuple):
    interface: int
    address: bytes


class Transition(NamedTuple):
    neighbour: "Neighbour"
    old: State
    new: State
    cause: NeighbourEvent
    # This caused the transition before, and so tells why the neighbour was probed.
    earlier_cause: NeighbourEvent


class Neighbour:
    def __init__(
        self, interface: Interface, address: bytes, now: float, log: deque[Transition]
    ) -> None:
        self.interface = interface
        self.address = address
        self.next_hop = NextHop(interface.config.index, address)
        # All destinations that go by this neighbour alone share these two tuples, to save memory.
        self.next_hops: tuple[NextHop, ...] = (self.next_hop,)
        self.horizon: tuple[Interface, ...] = ()
        self.state = State.ABSENT
        self.cause = NeighbourEvent.HELLOS_MISSED
        self.cost = INFINITY
        self.avoided = False  # One end doubts the link, so its routes are a last resort.
        self.quality = Quality()
        self.crowding = Crowding()
        self.timestamps = Timestamps()
        self.prober: Prober | None = None
        self.busy = False  # Its last packet had new routes, so it may be slow to answer.
        self.wants_key = False  # It signs its packets, and we have no key.
        self.acted_on = self.cost, self.avoided  # The router notes here what it last acted on.
        self.route_count = 0  # The route table keeps this up to date.
        self.deadline = now + interface.timers.announced_update
        # The last time at which it surely heard us, before its link went bad.
        self.in_touch_at = -math.inf
        self._multicast = HelloHistory()
        self._unicast = HelloHistory()
        self._ihu = _NO_IHU
        self._ihu_expires = math.inf
        # What our last IHU said: the rxcost, and whether we doubted the link.
        self._told = INFINITY, False
        self._heard_at = now
        self._log = log

    @property
    def up(self) -> bool:
        return self.cost != INFINITY

    @property
    def lossy(self) -> bool:
        """Whether our updates may not arrive. A long queue may be our own, and drop only those."""
        is_poor = self.quality.penalty > 0 or self.quality.is_congested
        return self._multicast.loss > 0 or (self.prober is not None and is_poor)

    @property
    def penalty(self) -> int:
        if not self.prober:
            return 0
        mechanisms = self.interface.mechanisms
        for_loss = self.quality.penalty if mechanisms.loss_costs else 0
        return for_loss + (self.prober.width.penalty if mechanisms.mtu_checks else 0)

    @property
    def loss(self) -> float:
        """The share of round trips that fail, by the hellos or by the probes, if that is more."""
        one_way = self._multicast.likely_loss
        config = self.interface.config
        txcost = self._txcost
        if config.wireless and txcost != INFINITY:
            one_way = max(one_way, 1 - config.cost / txcost)
        return max(1 - (1 - one_way) ** 2, self.quality.loss if self.prober else 0.0)

    @property
    def needs_ihu(self) -> bool:
        """Whether every hello should carry an IHU: the link is poor, or our last IHU said so."""
        worst = max(self._rxcost, self._told[0])
        return not self.up or worst > _POOR_LINK * self.interface.config.cost

    def configure(self, now: float, lag: Lag, stalls: Stalls) -> None:
        """Follow the settings of the interface. `lag` and `stalls` are the whole router's."""
        self.horizon = (self.interface,) if self.interface.config.splits_horizon else ()
        if not self.interface.mechanisms.probing:
            self._handle(NeighbourEvent.HEARD, now)  # From now on, only its hellos count.
            self.prober = None
        elif self.prober is None:
            self.prober = Prober(self.interface, self.address, self.quality, lag, stalls)
        self.timestamps.follow(self.quality, self.interface.config.rtt_cost)
        self._reassess(now)

    def is_gone(self, now: float) -> bool:
        """Say whether to forget it. Until then we keep its routes, as it may well come back."""
        multicast = self._multicast
        unicast = self._unicast
        if multicast.due == unicast.due == math.inf:
            return True  # We expect no hello from it.
        long_ago = now - self._heard_at > self.interface.timers.short_absence
        return long_ago and self.state is State.ABSENT and multicast.gone and unicast.gone

    def excuse_next_gap(self) -> None:
        """Note that we may have dropped its hellos ourselves."""
        self._multicast.is_excused = self._unicast.is_excused = True

    def has_restarted(self, hello: Hello, now: float) -> bool:
        if self._is_silent:
            self._multicast.skip_overdue(now)
        return (self._unicast if hello.unicast else self._multicast).shows_restart(hello)

    def hear_packet(self, now: float) -> None:
        """Note that the neighbour is alive. Any packet counts as the answer to a question."""
        self._heard_at = now
        self.busy = False
        if self._is_silent:
            self._handle(NeighbourEvent.HEARD, now)
            self._multicast.skip_overdue(now)
            self._reassess(now)

    def hear_ack(self, number: int, now: float) -> None:
        if self.prober:
            self.prober.hear_ack(number, now)
            self.timestamps.follow(self.quality, self.interface.config.rtt_cost)
            # It has just heard us, which is all that an IHU says.
            self._ihu_expires = now + HOLD_FACTOR * self._ihu.interval
            self._reassess(now)

    def note_round_trip(self, seconds: float, now: float) -> None:
        self.quality.note_round_trip(seconds, now)
        self.timestamps.follow(self.quality, self.interface.config.rtt_cost)
        self._reassess(now)

    def hear_hello(self, hello: Hello, now: float) -> None:
        history = self._unicast if hello.unicast else self._multicast
        base = self.interface.timers.hello
        lost = history.receive(hello, now, base)
        if self.prober and not hello.unicast:
            self.prober.missed_hellos = 0
        # A radio repeats a unicast until it arrives, so there a lost hello says little about lost
        # data.
        if lost and self.prober and not self.interface.config.wireless:
            self.prober.note_lost_hello(now)
            # Without data, the late answers came from a slow router and not from a queue.
            is_full = self.quality.is_congested and now < self.interface.data_expected_by + base
            if self.interface.mechanisms.queue_costs and is_full:
                self.crowding.note_overflow(now)
        self.crowding.fade(base, now)
        self._reassess(now)

    def hear_ihu(self, ihu: Ihu, now: float) -> None:
        self._ihu = Ihu(self._ihu.rxcost, ihu.interval, None, doubted=True) if ihu.doubted else ihu
        self._ihu_expires = now + HOLD_FACTOR * ihu.interval
        self._reassess(now)

    def send_ihu(self, *, leaving: bool = False, with_hello: bool = False) -> None:
        """Tell the neighbour how well we hear it."""
        doubted = self.state is State.DOUBTED and not leaving
        self._told = INFINITY if doubted or leaving else self._rxcost, doubted
        interval = self.interface.ihu_interval
        echo = self.timestamps.echo if with_hello and self.interface.config.rtt_cost else None
        rxcost = self._told[0]
        if self.interface.is_draining:
            rxcost = _with_penalty(rxcost, _DRAINING_COST)
        self.interface.send(encoder.ihu(rxcost, interval, self.address, doubted=doubted, echo=echo))

    def suspect(self, cause: NeighbourEvent, now: float) -> None:
        """Probe it now because of a hint that it may have failed, unless it was just heard."""
        if self.prober and self._is_probed and self.state is State.PRESENT:
            quiet = 0.0 if cause is NeighbourEvent.TRAFFIC_STOPPED else _QUIET
            if now - self._heard_at >= quiet + self.quality.round_trip:
                self._handle(cause, now)
                self.deadline = now

    def check_unicast(self, now: float) -> None:
        """Send a sample, as only its answer shows that the link passes more than multicast."""
        if self.prober and self._is_probed and self.state is State.PRESENT:
            self.prober.sample_soon(now)
            self._reassess(now)

    def handle_timer(self, now: float) -> None:
        if self.prober and self._is_probed:
            self._probe(self.prober, now)
        while not self._is_probed and self._multicast.missed_at <= now:
            self._multicast.skip()
        while self._unicast.missed_at <= now:
            self._unicast.skip()
        if self._ihu_expires <= now:
            self._ihu = _NO_IHU
            self._ihu_expires = math.inf
        self._reassess(now)

    @property
    def _is_silent(self) -> bool:
        return self.state is not State.PRESENT and self.state is not State.ABSENT

    @property
    def _is_probed(self) -> bool:
        """Whether probes decide that it is there, so that a few missing hellos end no link."""
        is_known = self.state is not State.ABSENT and self._multicast.due < math.inf
        return is_known and self.prober is not None

    @property
    def _txcost(self) -> int:
        return max(self._ihu.rxcost, 1)

    @property
    def _rxcost(self) -> int:
        if self.state is State.ABSENT or self.state is State.LOST:
            return INFINITY
        config = self.interface.config
        if config.wireless:
            return self._etx()
        return _with_penalty(config.cost, self.penalty + self.crowding.cost(config.cost))

    def _etx(self) -> int:
        nominal = self.interface.config.cost
        multicast = self._multicast.etx(nominal, heed_silence=not self._is_probed)
        return min(multicast, self._unicast.etx(nominal))

    def _hellos_suffice(self) -> bool:
        if self.interface.config.wireless:
            return self._etx() != INFINITY
        return self._multicast.two_of_three() or self._unicast.two_of_three()

    def _handle(self, event: NeighbourEvent, now: float) -> None:
        old = self.state
        if new := TRANSITIONS.get((old, event)):
            self._log.append(Transition(self, old, new, event, self.cause))
            self.state = new
            self.cause = event
            if self.prober:
                self.prober.follow(old, new, self.loss, self._multicast.due, now)

    def _probe(self, prober: Prober, now: float) -> None:
        if self.state is State.PRESENT and self._multicast.overdue_at(now) <= now:
            prober.missed_hellos += 1
            # Hellos and updates are both multicast. If hellos are blocked, its routes are out of
            # date.
            if prober.are_hellos_blocked(self.loss):
                self._multicast.skip_overdue(now)
                self._handle(NeighbourEvent.HELLOS_MISSED, now)
                return
            self._handle(NeighbourEvent.HELLO_OVERDUE, now)
        if prober.due(self.state) > now:
            return
        if self.state is State.PRESENT:
            prober.sample(self._heard_at, now)
        elif not prober.is_time_up(self.state, now):
            prober.ask(self.state, now)
        elif now < (until := self._excused_until()):
            prober.wait_until(until)
        else:
            self._handle(NeighbourEvent.TIME_UP, now)

    def _excused_until(self) -> float:
        """Return until when its answer may be waiting behind its own work or its data."""
        interface = self.interface
        data = interface.data_expected_by if interface.neighbour_count == 1 else -math.inf
        # The data could also come from hosts on the link, so it counts for a short while only.
        longest = WIRED_HOLD * interface.timers.hello + 2 * self.quality.round_trip
        queued = min(data, self._heard_at + longest)
        return max(queued, self._heard_at + _BUSY_FOR * self.busy)

    def _reassess(self, now: float) -> None:
        """Work out the link's cost and the next deadline, after anything has happened."""
        if not self._is_probed and self._hellos_suffice() == (self.state is State.ABSENT):
            absent = self.state is State.ABSENT
            self._handle(
                NeighbourEvent.HELLOS_ARRIVE if absent else NeighbourEvent.HELLOS_MISSED, now
            )
        was_good = self.up and not self.avoided
        rxcost = self._rxcost
        doubted = State.DOUBTED
        self.cost = self._link_cost(rxcost, self._txcost)
        self.avoided = self.state is doubted or self._ihu.doubted
        if was_good and (self.avoided or not self.up):
            # If the neighbour is the one that stopped hearing, it took a few of our hellos to
            # notice.
            self.in_touch_at = self._heard_at - 3 * self.interface.hellos.interval
        if self._is_news(INFINITY if self.state is doubted else rxcost):
            self.send_ihu()
        deadline = self._multicast.missed_at
        if self.prober and self._is_probed:
            overdue_at = math.inf if self._is_silent else self._multicast.overdue_at(now)
            deadline = min(self.prober.due(self.state), overdue_at)
        self.deadline = min(deadline, min(self._unicast.missed_at, self._ihu_expires))

    def _is_news(self, rxcost: int) -> bool:
        """Whether an IHU should leave now. A small change of a wireless cost waits for a hello."""
        told, doubted = self._told
        if self.interface.config.wireless and INFINITY not in (told, rxcost):
            return False
        return told != rxcost or doubted != (self.state is State.DOUBTED)

    def _link_cost(self, rxcost: int, txcost: int) -> int:
        if INFINITY in (rxcost, txcost):
            return INFINITY
        if not self.interface.config.wireless:
            cost = max(txcost, rxcost) if self.penalty else txcost
            return _with_penalty(cost, self.timestamps.cost)
        etx = min(max(txcost, 256) * rxcost // 256, INFINITY - 1)
        cost = _with_penalty(etx, self.penalty + self.timestamps.cost)
        return self.cost if self.up and abs(cost / self.cost - 1) < _ETX_HYSTERESIS else cost


def _with_penalty(cost: int, penalty: int) -> int:
    """Add a penalty, but keep the cost far enough below infinity for the rest of a route."""
    return cost + min(penalty, (INFINITY - cost) // 4)
