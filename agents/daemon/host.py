"""Keeps the router in step with its host: the interfaces, the own prefixes and the routes."""

import logging
import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from agents.babel.config import InterfaceConfig
from agents.babel.routing.route import RouteChange
from agents.babel.wire.message import format_address, format_prefix
from agents.daemon.journal import Journal
from agents.daemon.kernel import netlink
from agents.daemon.kernel.announcer import Announcer
from agents.daemon.kernel.events import KernelEvents
from agents.daemon.kernel.links import sort_interfaces
from agents.daemon.kernel.netlink import KernelLink, KernelRoute
from agents.daemon.kernel.routes import KernelTable
from agents.daemon.settings import Settings
from agents.daemon.transport import Transport
from agents.node import Node

# The seconds until we try again, after the kernel has refused a route or an interface.
_FIRST_RETRY = 2.0
_LAST_RETRY = 30.0
_SCAN_GAP = 0.2  # Another program may change routes far more often than we can read them all.
_REPAIR_TIME = 0.5  # After an interface is lost, the repair has the processor for so many seconds.
# So many routes are read before hellos and repairs get their turn. That takes a few milliseconds.
_SLICE = 250
log = logging.getLogger("loadmeshd")


class Host:
    def __init__(
        self, settings: Settings, node: Node, transport: Transport, journal: Journal
    ) -> None:
        self._settings = settings
        self._node = node
        self._transport = transport
        self.table = KernelTable(settings.kernel_table, settings.kernel_metric)
        self.table.clear()
        self.events = KernelEvents(self.table.socket)
        self.journal = journal
        self._links_at = self._routes_at = -math.inf
        self._paused_until = -math.inf  # Routes are not read again before this time.
        # It is set while the kernel's routes are being read.
        self._unread: Iterator[KernelRoute] | None = None
        self._found: list[KernelRoute] = []  # The routes read so far that may be announced.
        self._announcer = Announcer(settings)
        self._retry = _FIRST_RETRY
        self._absent_sources: list[bytes] = []
        self._hardware_addresses: dict[int, bytes] = {}

    @property
    def due(self) -> float:
        return min(self._links_at, self._routes_due) if self._unread is None else -math.inf

    @property
    def _routes_due(self) -> float:
        return max(self._routes_at, self._paused_until)

    def reconfigure(self, settings: Settings) -> None:
        self._settings = settings
        self._unread = None
        self._announcer.reconfigure(settings)
        self._links_at = self._routes_at = -math.inf

    def read_events(self) -> None:
        interfaces_changed, routes_changed = self.events.read(self._matters)
        if interfaces_changed:
            self._links_at = -math.inf
        elif routes_changed:
            self._routes_at = -math.inf

    def scan(self, now: float) -> None:
        """Read the kernel's interfaces if that is due, or some more of its routes."""
        if self._links_at <= now:
            self._read_links(now)
        if self._unread is None and self._routes_due <= now:
            self._routes_at = math.inf
            self._paused_until = now + _SCAN_GAP
            self._found = []
            self._unread = netlink.all_routes(self.table.socket)
            self.table.begin_check()
        if self._unread is not None:
            self._read_some_routes(self._unread, now)
        if self._announcer.is_stale and self._unread is None:
            self._node.announce(self._announcer.offers(), now)

    def _read_links(self, now: float) -> None:
        node = self._node
        socket = self.table.socket
        links = netlink.all_links(socket)
        addresses = netlink.usable_addresses(socket)
        self._links_at = math.inf
        in_use = [each.config for each in node.interfaces.values()]
        usable, unused = sort_interfaces(self._settings, links, addresses, in_use)
        self._use_interfaces(usable, unused, now)
        for index in self._transport.rejoin():
            name = usable[index].name
            log.warning("interface %s had left Babel's multicast group, and joins it again", name)
        self._announce_hardware_addresses(links)
        own = {address for _, address in addresses}
        self._use_sources(own, now)
        self.journal.note_forwarding(usable.values())
        self._announcer.note_links(links, own, usable.values())
        self._transport.send(node.datagrams_to_send(now))
        self.install(node.route_changes(), now)
        self._read_routes_by(now + _SCAN_GAP)  # The kernel drops some routes without an event.

    def _announce_hardware_addresses(self, links: dict[int, KernelLink]) -> None:
        """Neighbours would send data to an old one for half a minute, while hellos go on."""
        before = self._hardware_addresses
        self._hardware_addresses = {index: link.hardware_address for index, link in links.items()}
        for index, interface in self._node.interfaces.items():
            if index in before and before[index] != self._hardware_addresses[index]:
                log.info("interface %s has a new hardware address", interface.config.name)
                # With IPv4 everyone hears a question, so one for our own address is enough.
                asked = [*self._node.neighbours.on(interface), interface.config.ipv4_address]
                self.table.solicit(index, filter(None, asked))

    def _read_some_routes(self, unread: Iterator[KernelRoute], now: float) -> None:
        routes = list(islice(unread, _SLICE))
        for route in routes:
            self.table.check(route)
        self._found += filter(self._announcer.matters, routes)
        if len(routes) < _SLICE:
            self._unread = None
            self._announcer.note_routes(self._found)
            self._mend_table(now)

    def _mend_table(self, now: float) -> None:
        node = self._node
        table = self.table
        if missing := table.end_check():
            log.warning("putting back %d routes that are gone or have been changed", len(missing))
            self.install(missing, now)
        if table.refused:
            table.retry_refused(node.table.has_route)
            node.bar_routes(set(table.refused), now)
        if table.refused:
            self._scan_again(now)
        elif self._routes_at == math.inf:
            self._retry = _FIRST_RETRY

    def status(self) -> dict[str, Any]:
        refused = [
            {"prefix": format_prefix(prefix), "via": format_address(hop.address), "reason": reason}
            for (prefix, hop), reason in self.table.refused.items()
        ]
        offers = self._node.table.offers
        return {
            "announced": {format_prefix(prefix): metric for prefix, metric in offers.items()},
            "withheld": [format_prefix(prefix) for prefix in self._announcer.withheld],
            "not_forwarding": self.journal.not_forwarding,
            "refused": refused,
            "unused_interfaces": self.journal.unused,
        }

    def _matters(self, route: KernelRoute) -> bool:
        return self.table.is_in_our_place(route) or self._announcer.matters(route)

    def install(self, changes: list[RouteChange], now: float) -> None:
        """Install routes, and the next best for each that is refused, before any is advertised."""
        while changes and not self.table.apply(changes):
            self._node.bar_routes(set(self.table.refused), now)
            self._read_routes_by(now + self._retry)
            changes = self._node.route_changes()

    def _scan_again(self, now: float) -> None:
        self._retry = min(2 * self._retry, _LAST_RETRY)
        self._read_routes_by(now + self._retry)

    def _read_routes_by(self, time: float) -> None:
        self._routes_at = min(self._routes_at, time)

    def _use_sources(self, addresses: set[bytes], now: float) -> None:
        """Use those preferred sources that the host has. The kernel would refuse any other."""
        wanted = self._settings.preferred_sources
        absent = [address for address in wanted if address not in addresses]
        for address in set(absent) - set(self._absent_sources):
            log.warning("the preferred source %s is not on this host", format_address(address))
        self._absent_sources = absent
        self.install(self.table.use_sources([each for each in wanted if each in addresses]), now)

    def _use_interfaces(
        self, usable: dict[int, InterfaceConfig], unused: dict[str, str], now: float
    ) -> None:
        node = self._node
        for index, interface in list(node.interfaces.items()):
            old = interface.config
            new = usable.get(index)
            if new is None or (new.name, new.address) != (old.name, old.address):
                if not self._settings.interface(old.name):
                    log.info("interface %s is no longer configured", old.name)
                    self._transport.send(node.say_goodbye(interface, now))
                node.remove_interface(index, now)
                self._transport.leave(index)
                if self._paused_until < now:
                    self._paused_until = now + _REPAIR_TIME
            elif new != old:
                node.change_interface(new, now)
        for index, config in usable.items():
            if index not in node.interfaces:
                try:
                    self._transport.join(index, config.address)
                except OSError as error:
                    unused[config.name] = f"cannot listen on it: {error.strerror}"
                    self._links_at = now + _FIRST_RETRY
                    continue
                log.info(
                    "interface %s is in use, as %s", config.name, format_address(config.address)
                )
                node.add_interface(config, now)
        self.journal.note_unused(unused)
        if self._settings.fixed_interfaces and len(usable) >= len(self._settings.interfaces):
            self.events.stop()
