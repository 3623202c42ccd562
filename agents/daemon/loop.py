"""The daemon's event loop."""

import contextlib
import logging
import math
import random
import select
import signal
import socket
import time

from agents.daemon import netlink
from agents.daemon.counters import PacketCounters
from agents.daemon.identity import Identity
from agents.daemon.kernel import KernelTable
from agents.daemon.links import usable_interfaces
from agents.daemon.settings import Settings
from agents.daemon.status import StatusServer
from agents.daemon.transport import Transport
from agents.node import Node, NodeConfig

_BATCH = 256  # datagrams read before timers get their turn
_FEW = 8  # a socket that held fewer has not overflowed
_RETRY = 2.0  # after the kernel has refused a route or an interface
log = logging.getLogger("loadmeshd")


class Daemon:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # The port comes first: holding it shows that the routes cleared below have no owner.
        self._transport = Transport()
        self._status = StatusServer(settings.status_socket) if settings.status_socket else None
        self._identity = Identity(settings.state_file, settings.router_id)
        self._kernel = KernelTable(settings.kernel_table, settings.kernel_metric)
        self._kernel.clear()
        self._link_events = netlink.open_socket(netlink.LINK_EVENTS | netlink.ADDRESS_EVENTS)
        self._counters = PacketCounters()
        config = NodeConfig(
            self._identity.router_id,
            settings.prefixes,
            settings.timers,
            settings.policy,
            settings.multipath,
            settings.centrality,
            settings.weight,
            settings.traffic,
            settings.slowdown,
        )
        self._node = Node(config, self._now(), random.Random(), self._identity.first_seqno)
        self._rescan_at = 0.0

    def run(self) -> None:
        """Route until SIGTERM or SIGINT, then retract and clean up."""
        stop, wake = socket.socketpair()
        wake.setblocking(False)
        signal.set_wakeup_fd(wake.fileno())
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: None)
        poller = select.poll()
        for sock in (stop, self._transport.socket, self._link_events):
            poller.register(sock, select.POLLIN)
        if self._status:
            poller.register(self._status.socket, select.POLLIN)
        try:
            ready: dict[int, int] = {}
            while stop.fileno() not in ready:
                began = self._now()
                deadline = self._step(ready)
                ended = self._now()
                self._node.lag.note(ended - began, ended)
                ready = self._wait(poller, deadline, ended)
        finally:
            self._transport.send(self._node.shut_down(self._now()))
            self._kernel.clear()
            if self._status:
                self._status.close()

    def _now(self) -> float:
        """Read the router's clock. All of its timers go by this, and so are slowed alike."""
        return time.monotonic() / self._settings.slowdown

    def _wait(self, poller: "select.poll", deadline: float, now: float) -> dict[int, int]:
        """Sleep until there is work. Most looks at the counters find none, and need no step."""
        while True:
            wake = min(deadline, self._node.traffic.due)
            ready = poller.poll(max(0, math.ceil((wake - now) * self._settings.slowdown * 1000)))
            now = self._now()
            if ready or now >= deadline or self._watch_traffic(now):
                return dict(ready)

    def _watch_traffic(self, now: float) -> bool:
        node = self._node
        return node.wants_counts(now) and node.receive_counts(
            self._counters.read(node.interfaces.values()), now
        )

    def _step(self, ready: dict[int, int]) -> float:
        """Do what is due, and say when to come back."""
        node = self._node
        if self._link_events.fileno() in ready:
            with contextlib.suppress(OSError):
                while self._link_events.recv(1 << 16, socket.MSG_DONTWAIT):
                    pass
            self._rescan_at = 0.0
        if self._rescan_at <= self._now():
            self._rescan()
        # Timers are judged by the time before reading: if we were held up, the hello that
        # we are about to miss is in the socket already.
        now = self._now()
        is_readable = self._transport.socket.fileno() in ready
        received = list(self._transport.receive(_BATCH)) if is_readable else []
        if len(received) >= _FEW and (drops := self._transport.new_drops()):
            node.counters["dropped_packets"] += drops
            node.note_unread_packets(now)
        elif len(received) == _BATCH:
            node.note_unread_packets(now)
        for data, index, source, destination in received:
            node.receive_datagram(data, index, source, now, destination)
        self._watch_traffic(now)
        node.handle_timer(now)
        datagrams = node.datagrams_to_send(now)
        self._kernel.apply(node.route_changes())
        self._identity.cover(node.table.seqno)
        if failures := self._transport.send(datagrams):
            node.counters["send_errors"] += failures
        if self._kernel.in_doubt:
            self._rescan_at = min(self._rescan_at, now + _RETRY)
        deadline = min(node.get_timer(), self._rescan_at)
        if self._status:
            if self._status.socket.fileno() in ready:
                self._status.accept(lambda: node.status(now))
            if self._status.readers:
                self._status.write()
                deadline = min(deadline, now + 0.05) if self._status.readers else deadline
        return deadline

    def _rescan(self) -> None:
        usable = usable_interfaces(self._settings)
        now, self._rescan_at = self._now(), math.inf
        for index, interface in list(self._node.interfaces.items()):
            if usable.get(index) != interface.config:
                log.info("interface %s is down", interface.config.name)
                self._node.remove_interface(index, now)
                self._transport.leave(index)
        for index, config in usable.items():
            if index not in self._node.interfaces:
                try:
                    self._transport.join(index, config.address)
                except OSError as error:
                    log.warning("cannot listen on %s: %s", config.name, error.strerror)
                    self._rescan_at = now + _RETRY
                    continue
                log.info("interface %s is up", config.name)
                self._node.add_interface(config, now)
        if self._settings.fixed_interfaces and len(usable) >= len(self._settings.interfaces):
            netlink.stop_listening(self._link_events)
        self._transport.send(self._node.datagrams_to_send(now))
        self._kernel.apply(self._node.route_changes())
        self._kernel.reinstall()
