"""The daemon's event loop."""

import logging
import math
import random
import select
import signal
import socket
import time
from dataclasses import replace
from pathlib import Path
from typing import Final

from agents.babel.wire.message import is_newer
from agents.daemon.host import Host
from agents.daemon.identity import Identity
from agents.daemon.journal import Journal
from agents.daemon.kernel.counters import PacketCounters
from agents.daemon.settings import Settings, SettingsError, read_settings
from agents.daemon.status import StatusServer, encode_status
from agents.daemon.transport import Transport
from agents.node import Node, NodeConfig

_BURST_GAP: Final = 0.005  # A datagram that follows another so soon may have more behind it.
_BATCH: Final = 256  # So many datagrams are read before the timers get their turn.
_FEW: Final = 8  # A socket that held fewer datagrams has not overflowed.
# For so many seconds after our start, other routers may still remember a seqno of an earlier run.
_REMEMBERED: Final = 600.0
_NEED_A_RESTART = (
    "router_id", "state_file", "status_socket", "kernel_table", "kernel_metric", "centrality",
    "slowdown", "fixed_interfaces",
)  # fmt: skip
log = logging.getLogger("loadmeshd")


class Daemon:
    def __init__(self, settings: Settings, path: Path) -> None:
        self._settings = settings
        self._path = path
        # Bind the port first. That shows that no other daemon owns the routes which `Host` clears.
        self._transport = Transport()
        self._status = StatusServer(settings.status_socket) if settings.status_socket else None
        self._identity = Identity(settings.state_file, settings.router_id)
        self._counters = PacketCounters()
        # If this were a local variable, compiled code would close it early.
        self._signal_sockets = socket.socketpair()
        self._slowdown: float = settings.slowdown
        seqno = self._identity.first_seqno
        self._node = Node(self._node_config(), self._now(), random.Random(), seqno)
        self._journal = Journal(self._node)
        self._host = Host(settings, self._node, self._transport, self._journal)
        self._deadline = self._received_at = -math.inf
        self._started_at = self._now()
        self._stop_at = math.inf
        # Every step asks which of these are ready, and a router at rest does little else.
        self._packets_file = self._transport.socket.fileno()
        self._events_file = self._host.events.socket.fileno()
        self._status_file = self._status.socket.fileno() if self._status else -1

    def run(self) -> None:
        """Route until told to stop, then retract and clean up.

        SIGTERM drains first. SIGINT, or a second SIGTERM, stops at once. SIGHUP reloads.
        """
        signals, wake = self._signal_sockets
        wake.setblocking(False)
        signal.set_wakeup_fd(wake.fileno())
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda *_: None)
        poller = select.poll()
        for sock in (signals, self._transport.socket, self._host.events.socket):
            poller.register(sock, select.POLLIN)
        if self._status:
            poller.register(self._status.socket, select.POLLIN)
        log.info(
            "router %s starts, with policy %s", self._identity.router_id.hex(), self._node.policy
        )
        try:
            ready: list[int] = []
            signals_file = signals.fileno()
            while True:
                if signals_file in ready:
                    self._obey(signals.recv(256))
                if (began := self._now()) >= self._stop_at:
                    break
                self._step(ready, began)
                ended = self._now()
                self._node.lag.note(ended - began, ended)
                ready = self._wait(poller, ended)
            log.info("stopping, and retracting all routes")
        finally:
            self._transport.send(self._node.shut_down(self._now()))
            self._host.table.clear()
            self._identity.close(self._node.table.seqno)
            if self._status:
                self._status.close()

    def _obey(self, signals: bytes) -> None:
        for number in signals:
            if number == signal.SIGHUP:
                try:
                    self._reload(read_settings(self._path))
                except SettingsError as error:
                    log.error("keeping the old configuration: %s", error)
            elif number == signal.SIGTERM and self._stop_at == math.inf and self._can_drain():
                log.info(
                    "draining for %g s, so that traffic finds other ways", self._settings.drain
                )
                self._stop_at = self._now() + self._settings.drain
                self._node.drain()
            elif number != signal.SIGALRM:  # That one only times a user's policy.
                self._stop_at = -math.inf

    def _can_drain(self) -> bool:
        return self._settings.drain > 0 and any(each.up for each in self._node.neighbours.all)

    def _reload(self, settings: Settings) -> None:
        fixed = {key: getattr(self._settings, key) for key in _NEED_A_RESTART}
        if changed := [key for key, value in fixed.items() if getattr(settings, key) != value]:
            log.warning("a change of %s takes effect only after a restart", ", ".join(changed))
        self._settings = replace(settings, **fixed)
        self._node.reconfigure(self._node_config(), self._now())
        self._host.reconfigure(self._settings)
        log.info("reloaded %s", self._path)

    def _node_config(self) -> NodeConfig:
        settings = self._settings
        return NodeConfig(
            self._identity.router_id,
            (),  # The host says which prefixes can be delivered.
            settings.timers,
            settings.policy,
            settings.multipath,
            settings.centrality,
            settings.weight,
            settings.traffic,
            settings.slowdown,
            settings.own_policy,
            settings.measured_weights,
        )

    def _now(self) -> float:
        """Read the router's clock. All of its timers go by this, and so are slowed alike."""
        return time.monotonic() / self._slowdown

    def _wait(self, poller: "select.poll", now: float) -> list[int]:
        """Sleep until there is work. Most looks at the counters find none, and need no step."""
        while True:
            wake = min(self._deadline, self._node.traffic.due)
            ready = poller.poll(math.ceil(max(wake - now, 0.0) * self._slowdown * 1000))
            now = self._now()
            if ready or now >= self._deadline or self._watch_traffic(now):
                return [file for file, _ in ready]

    def _watch_traffic(self, now: float) -> bool:
        node = self._node
        return node.wants_counts(now) and node.receive_counts(
            self._counters.read(node.interfaces.values()), now
        )

    def _step(self, ready: list[int], now: float) -> None:
        """Do what is due, and work out when to come back."""
        node = self._node
        host = self._host
        if self._events_file in ready:
            host.read_events()
        if host.due <= now:
            host.scan(now)
            now = self._now()
        # Timers are judged by the time before reading: if we were held up, the hello that
        # we are about to miss is in the socket already.
        if self._packets_file in ready:
            self._read_packets(now)
        self._watch_traffic(now)
        node.handle_timer(now)
        if changes := node.route_changes():
            host.install(changes, now)
        if datagrams := node.datagrams_to_send(now):
            self._identity.cover(node.table.seqno)
            if failures := self._transport.send(datagrams):
                node.counters["send_errors"] += failures
        self._journal.note_step(now)
        self._deadline = min(node.get_timer(), min(host.due, self._stop_at))
        if self._status:
            self._serve_status(self._status, now, is_called=self._status_file in ready)

    def _read_packets(self, now: float) -> None:
        """Read the waiting packets. In calm times read only one, which saves a system call."""
        node = self._node
        is_calm = self._received_at + _BURST_GAP < now < self._deadline
        received = self._transport.receive(1 if is_calm else _BATCH)
        self._received_at = now
        if len(received) >= _FEW and (drops := self._transport.new_drops()):
            node.counters["dropped_packets"] += drops
            node.note_unread_packets(now)
        elif len(received) == _BATCH:
            node.note_unread_packets(now)
        for data, index, source, destination in received:
            node.receive_datagram(data, index, source, now, destination)
        if (seqno := node.table.forgotten_seqno) is not None:
            self._catch_up(seqno, now)

    def _catch_up(self, seqno: int, now: float) -> None:
        """Go on from where an earlier run left off. A step for each request would take minutes."""
        table = self._node.table
        table.forgotten_seqno = None
        if now < self._started_at + _REMEMBERED and is_newer(seqno, table.seqno):
            log.warning(
                "going on from seqno %d, as other routers refuse %d; is the state file an old one?",
                seqno,
                table.seqno,
            )
            table.take_seqno(seqno)

    def _serve_status(self, status: StatusServer, now: float, *, is_called: bool) -> None:
        if is_called:
            facts = self._node.overview(now) | self._host.status()
            status.accept(encode_status(facts, self._node.described_routes()))
        if status.readers:
            status.write()
        if status.readers:
            self._deadline = min(self._deadline, now + 0.05)
