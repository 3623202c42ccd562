"""Keeps the kernel's routing table equal to the router's choices."""

import logging
import socket

from agents.babel.link.neighbour import NextHop
from agents.babel.routing.route import RouteChange
from agents.babel.wire.message import Prefix
from agents.daemon import netlink

_BATCH = 256
log = logging.getLogger("loadmeshd")


class KernelTable:
    def __init__(self, table: int, metric: int) -> None:
        self._table, self._metric = table, metric
        self._socket = netlink.open_socket()
        self._installed: dict[Prefix, tuple[NextHop, ...]] = {}
        self.in_doubt = False  # the kernel refused something, so `reinstall` is due

    def apply(self, changes: list[RouteChange]) -> None:
        requests = []
        for prefix, next_hops in changes:
            if next_hops == self._installed.get(prefix):
                continue
            if next_hops is None:
                del self._installed[prefix]
            else:
                self._installed[prefix] = next_hops
            requests.append(netlink.encode_route(prefix, next_hops, self._table, self._metric))
        self._send(requests)

    def reinstall(self) -> None:
        """Write the routes again. The kernel drops them when an interface goes down and up."""
        installed, self._installed, self.in_doubt = self._installed, {}, False
        self.apply([RouteChange(*item) for item in installed.items()])

    def clear(self) -> None:
        """Remove every Babel route of our table, those that a crashed daemon left included."""
        self._installed.clear()
        routes = [
            netlink.decode_route(body)
            for family in (socket.AF_INET, socket.AF_INET6)
            for _, body in netlink.messages(netlink.dump_routes(self._socket, family))
        ]
        self._send(
            [
                netlink.encode_route(route.prefix, None, self._table, route.priority)
                for route in routes
                if (route.table, route.protocol) == (self._table, netlink.BABEL_PROTOCOL)
            ]
        )

    def _send(self, requests: list[bytes]) -> None:
        refusals = []
        for start in range(0, len(requests), _BATCH):
            self._socket.send(b"".join(requests[start : start + _BATCH]))
            try:  # the kernel has acted by now, and answers only to refuse
                while True:
                    refusals.append(self._socket.recv(1 << 16, socket.MSG_DONTWAIT))
            except BlockingIOError:
                pass
        if refusals:
            self.in_doubt = True
            _, body = next(netlink.messages(refusals[0]))
            log.warning("the kernel refused %d routes: %s", len(refusals), netlink.error_text(body))
