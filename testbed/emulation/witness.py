"""Each router's kernel routing table: as a stream of changes, and dumped whole."""

import errno
import socket
import time

from agents.daemon import netlink
from analysis.routes.forwarding import NO_ROUTE, Forwarding
from patches.namespaces import entered
from testbed import addressing
from testbed.network import RouteChange

Entry = tuple[int, int, int]  # destination, kernel priority and next-hop code
_MAX_DECODED = 4096


class Witness:
    def __init__(
        self, router: int, namespace: int, forwarding: Forwarding, changes: list[RouteChange]
    ) -> None:
        self._router, self._forwarding, self._changes = router, forwarding, changes
        with entered(namespace):
            self.events = netlink.open_socket(netlink.IPV6_ROUTE_EVENTS)
            self._requests = netlink.open_socket()
        self.events.setblocking(False)
        self._table: dict[int, dict[int, int]] = {}  # the route of least priority is in force
        self._decoded: dict[bytes, Entry | None] = {}
        self._last_dump = b""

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
                self._last_dump = b""
                self._discard_events()
                self.dump()
                return
            self._last_dump = b""
            for kind, body in netlink.messages(data):
                if entry := self._decode(body):
                    destination, priority, code = entry
                    routes = self._table.setdefault(destination, {})
                    if kind == netlink.NEW_ROUTE:
                        routes[priority] = code
                    else:
                        routes.pop(priority, None)
                    self._publish(destination, now)

    def dump(self) -> None:
        """Read the whole table; this also mends whatever the stream of changes missed."""
        self.read_events()
        data = netlink.dump(self._requests, socket.AF_INET6)
        if data == self._last_dump:
            return
        self._last_dump, now = data, time.monotonic()
        table: dict[int, dict[int, int]] = {destination: {} for destination in self._table}
        for _, body in netlink.messages(data):
            if entry := self._decode(body):
                table.setdefault(entry[0], {})[entry[1]] = entry[2]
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
        if self._forwarding.hops[destination, self._router] != code:
            self._forwarding.hops[destination, self._router] = code
            self._changes.append((now, self._router, destination, code))

    def _decode(self, body: bytes) -> Entry | None:
        try:
            return self._decoded[body]
        except KeyError:
            pass
        route, entry, size = netlink.decode_route(body), None, len(self._forwarding.hops)
        destination = addressing.router_of_prefix(route.prefix)
        ours = destination is not None and destination != self._router and 0 <= destination < size
        if ours and destination is not None and route.table == netlink.MAIN_TABLE:
            next_hops = [addressing.router_of(gateway) for gateway in route.gateways if gateway]
            code = self._forwarding.code(hop for hop in next_hops if 0 <= hop < size)
            entry = destination, route.priority, code
        if len(self._decoded) >= _MAX_DECODED:
            self._decoded.clear()
        self._decoded[body] = entry
        return entry
