"""Each router's kernel routing table: as a stream of changes, and dumped whole."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from agents.daemon.kernel import netlink
from analysis.network.destinations import DEFAULT
from analysis.network.families import Family
from analysis.network.forwarding import NO_ROUTE, ChangeLog, Codes, Forwarding
from patches.namespaces import entered
from testbed.emulation.clocks.clock import Clock
from testbed.emulation.instruments.route_messages import DELETED, Lanes, RouteReader


class KernelRoutes:
    def __init__(
        self,
        router: int,
        namespace: Path,
        lanes: Lanes,
        reader: RouteReader,
        forwarding: Forwarding,
        changes: ChangeLog,
        clock: Clock,
    ) -> None:
        self.router = router
        self._lanes = lanes
        self._reader = reader
        self._forwarding = forwarding
        self._changes = changes
        self._clock = clock
        with entered(namespace):
            self._requests = netlink.open_socket()
        # Next hops by kernel priority, in its order, and then by destination.
        self._layers: dict[int, Codes] = {}
        self.dumped = np.full(len(forwarding.table), NO_ROUTE, np.int32)
        self.has_news = True  # the kernel has announced a change since the last dump

    def apply(self, announcements: bytes) -> None:
        now = self._clock.now()
        for destination, priority, code in self._read(announcements).tolist():
            self._layer(priority)[destination] = code
            self._publish(destination, now)
            self.has_news = True

    def dump(self) -> bytes:
        self.has_news = False
        return netlink.dump_routes(self._requests, self._reader.socket_family)

    def has_routes_of(self, family: Family) -> bool:
        """Say whether some route of this family leads to another router."""
        dump = netlink.dump_routes(self._requests, family.socket_family)
        return any(netlink.decode_route(body).gateways for _, body in netlink.messages(dump))

    def parse(self, data: bytes) -> None:
        """Read the kernel's answer to a dump into `dumped`. The least priority is in force."""
        destination, priority, code = self._read(data).T
        self.dumped[:] = NO_ROUTE
        for each in np.unique(priority)[::-1]:
            self.dumped[destination[priority == each]] = code[priority == each]

    def reconcile(self) -> None:
        """Catch up with changes that were not announced, as when an interface takes its routes."""
        routes = self._read(self.dump())
        now = self._clock.now()
        self._layers = {}
        self.has_news = True
        for destination, priority, code in routes.tolist():
            self._layer(priority)[destination] = code
        for destination in range(DEFAULT, len(self._forwarding.table) - 1):
            self._publish(destination, now)

    def _read(self, data: bytes) -> NDArray[np.int64]:
        return self._reader.read(data, self.router, self._forwarding, self._lanes)

    def _layer(self, priority: int) -> Codes:
        if priority not in self._layers:
            self._layers[priority] = np.full_like(self.dumped, DELETED)
            self._layers = dict(sorted(self._layers.items()))
        return self._layers[priority]

    def _publish(self, destination: int, now: float) -> None:
        code = NO_ROUTE
        for layer in self._layers.values():
            if layer.item(destination) != DELETED:
                code = layer.item(destination)
                break
        if self._forwarding.table.item(destination, self.router) != code:
            self._forwarding.table[destination, self.router] = code
            self._changes.add(now, self.router, destination, code)
