"""Joins flow, census and timer policy to a Babel router, and paces their work.

LC is a slow statistic, and has the processor last. What arrives is only noted, and worked off
in short rounds, which wait while routes move or the host is slow.
"""

import math
from collections import Counter, deque
from collections.abc import Iterable
from itertools import islice

from agents.babel.config import RouterConfig
from agents.babel.interface import Interface
from agents.babel.lag import Lag
from agents.babel.message import Experimental
from agents.babel.neighbour import Neighbour
from agents.babel.route import Destination
from agents.centrality import wire
from agents.centrality.census import SLOTS, Census
from agents.centrality.channel import Channel, Peer
from agents.centrality.load import Flow, differs_much
from agents.centrality.pacer import Debounce, Pacer
from agents.centrality.record import Record
from agents.centrality.survey import survey
from agents.centrality.tuner import Tuner
from agents.policies import Allocation

_RETRY = 0.4  # for what the budget has held back
_SLICE = 4000  # entries read, or routers times peers gone through, before other work gets a turn
_MAX_UNREAD = 16_384  # TLVs
_MAX_HEARD = 400_000  # entries from all neighbours together
_MAX_STEP = 8


class Centrality:
    def __init__(
        self, config: RouterConfig, allocate: Allocation, weight: float, lag: Lag, now: float
    ) -> None:
        self.deadline = math.inf
        self.changed_at = -math.inf
        self._router_id, self._weight = config.router_id, weight
        self._channels: dict[Interface, Channel] = {}
        self._peers: dict[Neighbour, Peer] = {}
        self._live_peers: list[Peer] = []
        self._live_channels: list[Channel] = []
        self._flow = Flow(weight, self._live_peers, self._live_channels)
        self._census = Census(config.router_id, weight, self._live_peers, self._live_channels)
        self._tuner = Tuner(allocate, config.timers, self.records[config.router_id])
        self._pacer = Pacer(config.timers, lag, now)
        self._publication = Debounce(self._pacer, 4, config.timers.update)  # each is a flood
        self._tuning = Debounce(self._pacer, 6, 2 * config.timers.update)
        self._unread: deque[tuple[Peer, wire.Message]] = deque()
        self._stale: dict[bytes, dict[bytes, None]] = {
            wire.SHARES: {},
            wire.PATHS: {},
            wire.RECORDS: {},
        }
        self._peers_changed = self._sending = False

    @property
    def records(self) -> dict[bytes, Record]:
        """Every known router's record by router-id, our own included."""
        return self._census.records

    def neighbour_changed(self, neighbour: Neighbour, now: float) -> None:
        if neighbour.up and neighbour not in self._peers:
            self._channel(neighbour.interface).introduce()
        self._peers_changed = True
        self.routes_changed((), now)

    def neighbour_forgotten(self, neighbour: Neighbour, now: float) -> None:
        if peer := self._peers.pop(neighbour, None):
            peer.channel.remove_peer(peer)
            self._peers_changed = True
            self._schedule(now)
        if not neighbour.interface.neighbours:
            self._channels.pop(neighbour.interface, None)

    def routes_changed(self, moved: Iterable[Destination], now: float) -> None:
        for destination in moved:
            for router_id in self._flow.track(destination):
                self._stale[wire.SHARES][router_id] = self._stale[wire.PATHS][router_id] = None
        self._pacer.routes_changed(
            now, idle=self._publication.due == self._tuning.due == math.inf and not self._sending
        )
        self._schedule(now)

    def hello_sent(self, interface: Interface, now: float, *, periodic: bool) -> None:
        if interface.neighbours and (periodic or self._sending or interface.config.wireless):
            channel = self._channel(interface)
            channel.send_with_hello(now, self._pacer.churn.weather(now), periodic=periodic)

    def receive(self, neighbour: Neighbour, message: Experimental, now: float) -> None:
        decoded = wire.decode(message.body) if message.type == wire.TLV_TYPE else None
        if decoded is None:
            return
        peer = self._peers.get(neighbour) or self._meet(neighbour, now)
        if isinstance(decoded, wire.Request) and decoded.addressee != peer.channel.name:
            return
        if not self._unread and peer.ledger.agrees_with(decoded):
            return
        if len(self._unread) < _MAX_UNREAD:
            self._unread.append((peer, decoded))
            neighbour.busy = True
            self._schedule(now)

    def handle_timer(self, now: float) -> None:
        if now >= self._pacer.round_at:
            self._pacer.begin_round()
            if self._work_off(now):
                if now >= self._publication.due:
                    self._publish(now)
                if now >= self._tuning.due:
                    self._tune(now)
                self._send(now)
                self._pacer.end_round(now)
        self._schedule(now)

    def _schedule(self, now: float) -> None:
        self.changed_at, pacer = now, self._pacer
        if pacer.is_holding or self._unread or self._peers_changed or any(self._stale.values()):
            due = now
        else:
            due = min(
                self._publication.due, self._tuning.due, now + _RETRY if self._sending else math.inf
            )
        self.deadline = max(due, pacer.round_at)

    def _send(self, now: float) -> None:
        waiting = [channel for channel in self._live_channels if channel.has_work]
        for channel in waiting:
            channel.send_alone(now, self._pacer.churn.weather(now))
        self._sending = any(channel.has_work for channel in waiting)

    def _channel(self, interface: Interface) -> Channel:
        if interface not in self._channels:
            self._channels[interface] = Channel(interface)
        return self._channels[interface]

    def _meet(self, neighbour: Neighbour, now: float) -> Peer:
        used = Counter(peer.slot for peer in self._peers.values())
        slot = min(range(SLOTS), key=used.__getitem__)
        peer = self._peers[neighbour] = self._channel(neighbour.interface).add_peer(neighbour, slot)
        self._peers_changed = True
        self._schedule(now)
        return peer

    def _work_off(self, now: float) -> bool:
        """Do one slice of what has piled up; True if that was all."""
        if self._peers_changed:
            self._review_peers(now)
        self._read(now)
        if self._unread:
            return False
        room = _SLICE // (1 + len(self._live_peers))
        for table, stale in self._stale.items():
            for router_id in list(islice(stale, room)):
                del stale[router_id]
                self._refresh(table, router_id, now)
                room -= 1
        for channel in self._live_channels:
            channel.budget.allow_for(len(self._flow.routers))
        return not any(self._stale.values())

    def _review_peers(self, now: float) -> None:
        """A link that has come back as it was, since the last round, changes nothing."""
        self._peers_changed = False
        steps = {peer: _step(neighbour) for neighbour, peer in self._peers.items()}
        live = [peer for peer, step in steps.items() if step]
        channels = list(dict.fromkeys(peer.channel for peer in live))
        if live != self._live_peers or any(peer.step != step for peer, step in steps.items()):
            for peer, step in steps.items():
                peer.step = step
            self._live_peers[:], self._live_channels[:] = live, channels
            self._pacer.wireless = any(each.interface.config.wireless for each in channels)
            self._mark_all_stale()
        self._publication.touch(now)

    def _mark_all_stale(self) -> None:
        everyone = dict.fromkeys([self._router_id, *self._flow.routers])
        for channel in self._live_channels:  # one that was down may tell of routers now gone
            everyone |= dict.fromkeys(channel.routers())
        for stale in self._stale.values():
            stale |= everyone

    def _read(self, now: float) -> None:
        may_grow = (
            bool(self._unread) and sum(len(p.ledger) for p in self._peers.values()) < _MAX_HEARD
        )
        room = _SLICE
        while self._unread and room > 0:
            peer, message = self._unread.popleft()
            changed = []
            if isinstance(message, wire.Entries):
                changed = peer.ledger.receive_entries(message, may_grow=may_grow)
            elif isinstance(message, wire.Digest):
                changed = peer.ledger.receive_digest(message)
            else:
                for span in message.spans:
                    peer.channel.ledger.request(span)
            room -= 10 + len(changed)
            for key in changed:
                table, name = key[:1], key[1:]
                if table == wire.PARENTS:
                    self._stale[wire.PATHS][name] = self._stale[wire.RECORDS][name] = None
                elif table != wire.NAMES:
                    self._stale[table][name] = None
                elif peer.read_our_name():
                    self._mark_all_stale()

    def _refresh(self, table: bytes, router_id: bytes, now: float) -> None:
        if table == wire.SHARES:
            self._flow.pass_on(router_id)
            self._publication.touch(now)
        elif table == wire.PATHS:
            if self._census.place(router_id, reachable=router_id in self._flow.routers):
                self._stale[wire.RECORDS][router_id] = None
                self._tuning.touch(now)
            if router_id == self._router_id:
                self._publication.touch(now)
        else:
            old = self.records.get(router_id)
            if self._census.relay(router_id):
                self._tuning.touch(now)
                if any(each and each.border for each in (old, self.records.get(router_id))):
                    self._publication.touch(now)

    def _publish(self, now: float) -> None:
        settled = self._publication.fire(now)
        border = any(
            neighbour.up and neighbour not in self._peers
            for interface in self._channels
            for neighbour in interface.neighbours.values()
        )
        latest = survey(self._flow, self._census, self._weight, border=border)
        if latest != self._tuner.published and (
            settled or _differs_much(self._tuner.published.record, latest.record)
        ):
            self._tuner.published = latest
            self._census.publish(latest.record)
            self._tuning.touch(now)

    def _tune(self, now: float) -> None:
        settled = self._tuning.fire(now)
        if self._census.is_nearly_complete:
            self._tuner.tune(self._census.others(), now, settled=settled)


def _differs_much(old: Record, new: Record) -> bool:
    return (
        (old.degree, old.border) != (new.degree, new.border)
        or differs_much(old.load, new.load)
        or differs_much(sum(old.urgencies), sum(new.urgencies))
    )


def _step(neighbour: Neighbour) -> int:
    """How long a link counts in the trees, which should avoid lossy ones; 0 if it is down."""
    config = neighbour.interface.config
    if not neighbour.up:
        return 0
    return min(max(neighbour.cost // config.cost, 1), _MAX_STEP) if config.wireless else 1
