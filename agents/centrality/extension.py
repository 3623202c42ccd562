"""Joins load centrality and the timer policy to a Babel router.

Load changes slowly, so this work has the lowest priority. What arrives is only queued. It is worked
off in short rounds, which wait while routes change or the host is slow.
"""

import math
from collections.abc import Mapping
from typing import Final

from agents.babel.config import Timers
from agents.babel.link.interface import Interface, PacketCounts
from agents.babel.link.neighbour import Neighbour
from agents.babel.router import Extension, Router
from agents.babel.routing.route import Destination
from agents.babel.wire.message import Experimental
from agents.centrality.census import Census
from agents.centrality.exchange import wire
from agents.centrality.exchange.peers import Peers
from agents.centrality.exchange.wire import PATHS, RECORDS, SHARES
from agents.centrality.load import LoadFlow, Sender
from agents.centrality.meter import Meter
from agents.centrality.pacer import Debounce, Pacer
from agents.centrality.record import Record
from agents.centrality.survey import survey
from agents.centrality.tuner import Tuner
from agents.centrality.view import Allocation
from agents.centrality.worklist import Worklist

_RETRY: Final = 0.4  # What the budget has held back is tried again after so many seconds.


class Centrality(Extension):
    def __init__(self, router: Router, allocate: Allocation, sender: Sender, now: float) -> None:
        config = router.config
        self.deadline = math.inf
        self.changed_at = -math.inf
        self._router = router
        self._router_id = config.router_id
        self._peers = Peers(router.neighbours)
        self._work = Worklist(self._peers)
        self._flow = LoadFlow(sender, self._peers)
        self._census = Census(config.router_id, sender.weight, self._peers)
        self._tuner = Tuner(allocate, config.timers, Record(0.0, sender.weight, 0))
        self._pacer = pacer = Pacer(config.timers, router.lag, now)
        # Publishing our record makes work for every router, so it waits longer on a slow host.
        # Setting intervals is cheap, and all routers must do it at about the same time.
        self._publication = Debounce(
            pacer, 4, lambda: pacer.timers.update * max(pacer.slowness, 4 * pacer.is_frugal)
        )
        self._tuning = Debounce(pacer, 6, lambda: 2 * pacer.timers.update)
        self._sending = False
        self.meter = Meter() if sender.measures else None

    @property
    def records(self) -> dict[bytes, Record]:
        """Every known router's record by router-id, our own included."""
        return dict(self._census.records.items())

    def reconfigure(self, allocate: Allocation, timers: Timers, sender: Sender, now: float) -> None:
        """Take a new policy, new timers and new traffic, and work everything out again."""
        self._tuner.allocate = allocate
        self._flow.sender = sender
        self.meter = (self.meter or Meter()) if sender.measures else None
        self._tuner.timers = self._pacer.timers = timers
        self._work.all_stale = True
        self._publication.touch(now)
        self._tuning.touch(now)
        self._schedule(now)

    def receive_counts(self, counts: Mapping[int, PacketCounts], now: float) -> None:
        router = self._router
        if self.meter and now >= self.meter.due:
            working = {neighbour.interface for neighbour in router.neighbours.all if neighbour.up}
            interfaces = [(each, each in working) for each in router.interfaces.values()]
            if self.meter.read(interfaces, counts, router.config.timers.update, now):
                self._publication.touch(now)
                self._schedule(now)

    def neighbour_changed(self, neighbour: Neighbour, now: float) -> None:
        if neighbour.up and neighbour not in self._peers:
            self._peers.channel(neighbour.interface).introduce()
        self._peers.changed = True
        self.routes_changed([], now)

    def neighbour_forgotten(self, neighbour: Neighbour, now: float) -> None:
        self._peers.forget(neighbour)
        self._schedule(now)

    def routes_changed(self, moved: list[Destination], now: float) -> None:
        for router_id in self._flow.track(moved):
            self._work.mark([router_id], (SHARES, PATHS))
        idle = self._publication.due == self._tuning.due == math.inf and not self._sending
        self._pacer.routes_changed(now, len(moved), idle=idle)
        self._schedule(now)

    def hello_sent(self, interface: Interface, now: float, *, periodic: bool) -> None:
        if interface.neighbour_count and (periodic or self._sending or interface.config.wireless):
            weather = self._pacer.churn.weather(now)
            self._peers.channel(interface).send_with_hello(now, weather, periodic=periodic)

    def receive(self, neighbour: Neighbour, message: Experimental, now: float) -> None:
        if message.type == wire.TLV_TYPE and (decoded := wire.decode(message.body)):
            if self._work.receive(self._peers.meet(neighbour), decoded):
                neighbour.busy = True
                self._schedule(now)
            elif self._peers.changed:
                self._schedule(now)

    def handle_timer(self, now: float) -> None:
        if now >= self._pacer.round_at:
            self._pacer.begin_round()
            self._work_a_slice(now)
            if not self._work:
                self._end_round(now)
        self._schedule(now)

    def _schedule(self, now: float) -> None:
        due = now
        if not (self._pacer.is_holding or self._work or self._peers.changed):
            retry_at = now + _RETRY if self._sending else math.inf
            due = min(self._publication.due, self._tuning.due, retry_at)
        self.changed_at = now
        self.deadline = max(due, self._pacer.round_at)

    def _work_a_slice(self, now: float) -> None:
        if self._peers.changed:
            self._work.all_stale |= self._peers.review()
            self._pacer.wireless = any(
                c.interface.config.wireless for c in self._peers.live_channels
            )
            self._publication.touch(now)
        self._work.read_some()
        if self._work.all_stale:
            self._work.all_stale = False
            # The ledger of a link that was down may still have entries about routers that have
            # gone.
            told = {
                name: None for channel in self._peers.live_channels for name in channel.routers()
            }
            self._work.mark(
                [self._router_id, *self._flow.routers.names(), *told], (SHARES, PATHS, RECORDS)
            )
        for table, router_id in self._work.take_some():
            if table == SHARES:
                self._flow.pass_on(router_id)
                self._publication.touch(now)
            elif table == PATHS:
                self._place(router_id, now)
            else:
                self._relay(router_id, now)

    def _place(self, router_id: bytes, now: float) -> None:
        if self._census.place(router_id, reachable=self._flow.routers.get(router_id) is not None):
            self._work.mark([router_id], (RECORDS,))
            self._tuning.touch(now)
        if router_id == self._router_id:
            self._publication.touch(now)

    def _relay(self, router_id: bytes, now: float) -> None:
        old = self._census.records.get(router_id)
        if self._census.relay(router_id):
            self._tuning.touch(now)
            new = self._census.records.get(router_id)
            if (old and (old.border or old.gateway)) or (new and (new.border or new.gateway)):
                self._publication.touch(now)

    def _end_round(self, now: float) -> None:
        if now >= self._publication.due:
            self._publish(now, settled=self._publication.fire(now))
        if now >= self._tuning.due:
            settled = self._tuning.fire(now)
            if self._census.is_nearly_complete:
                self._tuner.tune(self._census.others(), now, settled=settled)
                # The first intervals are worth extra packets. Later changes can wait for a hello.
                self._pacer.is_frugal = self._router.config.mechanisms.frugal_centrality and (
                    settled or self._pacer.is_frugal
                )
        self._sending = False
        weather = self._pacer.churn.weather(now)
        for channel in self._peers.live_channels:
            channel.budget.allow_for(self._flow.routers.size)
            if channel.has_work and not self._pacer.waits_for_hello(channel.interface, now):
                channel.send_alone(now, weather)
            self._sending |= channel.has_work
        self._pacer.end_round(now)

    def _publish(self, now: float, *, settled: bool) -> None:
        latest = survey(self._flow, self._census, self._peers, self.meter)
        if latest != self._tuner.published and (
            settled or latest.differs_much(self._tuner.published)
        ):
            self._tuner.published = latest
            self._census.publish(latest.record)
            self._tuning.touch(now)
