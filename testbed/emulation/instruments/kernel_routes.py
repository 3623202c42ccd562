"""Each router's kernel routing table: as a stream of changes, and dumped whole."""

import errno
import socket
import time

import numpy as np

from agents.daemon import netlink
from analysis.record.forwarding import NO_ROUTE, Forwarding
from patches.namespaces import entered
from testbed.experiment import addressing
from testbed.experiment.network import ObservedChange

Entry = tuple[int, int, int]  # destination, kernel priority and next-hop code
_MAX_DECODED = 4096


class KernelRoutes:
    def __init__(
        self, router: int, namespace: int, forwarding: Forwarding, changes: list[ObservedChange]
    ) -> None:
        self._router, self._forwarding, self._changes = router, forwarding, changes
        with entered(namespace):
            self.events = netlink.open_socket(netlink.IPV6_ROUTE_EVENTS)
            self._requests = netlink.open_socket()
        self.events.setblocking(False)
        self._table: dict[int, dict[int, int]] = {}  # the route of least priority is in force
        self._decoded: dict[bytes, Entry | None] = {}
        self._last_dump = b""
        self._dumped_entries: list[Entry] = []
        self.dumped = np.full(len(forwarding.table), NO_ROUTE, np.int32)

    def read_events(self) -> None:
        now = time.monotonic()
        while True:
            try:
                data = self.events.recv(1 << 16)
            except BlockingIOError:
                return
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    raise
                self._discard_events()
                self.reconcile()
                return
            for kind, body in netlink.messages(data):
                if entry := self._decode(body):
                    destination, priority, code = entry
                    routes = self._table.setdefault(destination, {})
                    if kind == netlink.NEW_ROUTE:
                        routes[priority] = code
                    else:
                        routes.pop(priority, None)
                    self._publish(destination, now)

    def dump(self) -> bytes:
        return netlink.dump(self._requests, socket.AF_INET6)

    def parse(self, data: bytes) -> None:
        """Read the kernel's answer to a dump into `dumped`."""
        if data == self._last_dump:
            return
        self._last_dump = data
        entries = filter(None, (self._decode(body) for _, body in netlink.messages(data)))
        self._dumped_entries = sorted(entries, key=lambda entry: -entry[1])
        row = [NO_ROUTE] * len(self.dumped)
        for destination, _, code in self._dumped_entries:
            row[destination] = code
        self.dumped[:] = row

    def reconcile(self) -> None:
        """Add the routes that the kernel dropped with an interface, which it does not announce."""
        self.read_events()
        self.parse(self.dump())
        now = time.monotonic()
        table: dict[int, dict[int, int]] = {destination: {} for destination in self._table}
        for destination, priority, code in self._dumped_entries:
            table.setdefault(destination, {})[priority] = code
        old, self._table = self._table, table
        for destination, routes in table.items():
            if routes != old.get(destination):
                self._publish(destination, now)

    def _discard_events(self) -> None:
        try:
            while self.events.recv(1 << 16):
                pass
        except OSError:
            return

    def _publish(self, destination: int, now: float) -> None:
        routes = self._table[destination]
        code = routes[min(routes)] if routes else NO_ROUTE
        if self._forwarding.table[destination, self._router] != code:
            self._forwarding.table[destination, self._router] = code
            self._changes.append((now, self._router, destination, code))

    def _decode(self, body: bytes) -> Entry | None:
        try:
            return self._decoded[body]
        except KeyError:
            pass
        route, entry, size = netlink.decode_route(body), None, len(self._forwarding.hops)
        destination = addressing.destination_of(route.prefix)
        ours = destination is not None and destination != self._router and destination < size
        if ours and destination is not None and route.table == netlink.MAIN_TABLE:
            next_hops = [addressing.router_of(gateway) for gateway in route.gateways if gateway]
            code = self._forwarding.code(hop for hop in next_hops if 0 <= hop < size)
            entry = destination, route.priority, code
        if len(self._decoded) >= _MAX_DECODED:
            self._decoded.clear()
        self._decoded[body] = entry
        return entry
