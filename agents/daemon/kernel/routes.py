"""Keeps the kernel's routing table equal to the router's choices."""

import logging
import socket
from collections.abc import Callable, Iterable

from agents.babel.link.neighbour import NextHop
from agents.babel.routing.route import RouteChange
from agents.babel.wire.message import Prefix, format_prefix
from agents.daemon.kernel import netlink
from agents.daemon.kernel.netlink import KernelRoute

_BATCH = 256
_LAST_METRIC = 2**32 - 1
log = logging.getLogger("loadmeshd")


class KernelTable:
    def __init__(self, table: int, metric: int) -> None:
        self._table = table
        self._metric = metric
        self.socket = netlink.open_socket()
        self._installed: dict[Prefix, tuple[NextHop, ...]] = {}
        # The routes that the running check has not yet found in the kernel.
        self._unseen: dict[Prefix, tuple[NextHop, ...]] = {}
        self._sources: dict[int, bytes] = {}  # The preferred source addresses, by their size.
        self.refused: dict[tuple[Prefix, NextHop], str] = {}  # Each has the kernel's reason.

    def is_in_our_place(self, route: KernelRoute) -> bool:
        """Say whether this route is one of ours, or could have replaced one."""
        return (route.table, route.priority) == (self._table, self._metric)

    def use_sources(self, addresses: Iterable[bytes]) -> list[RouteChange]:
        """Give routes these preferred sources. Return the changes that renew the present ones."""
        old = self._sources
        self._sources = {len(address): address for address in addresses}
        if old == self._sources:
            return []
        return [(each, self._installed.pop(each)) for each in list(self._installed)]

    def apply(self, changes: Iterable[RouteChange]) -> bool:
        """Make these changes. Return False if that has added to `refused`."""
        requests = []
        for prefix, next_hops in changes:
            if next_hops == self._installed.get(prefix):
                continue
            self._unseen.pop(prefix, None)
            if next_hops is None:
                del self._installed[prefix]
            else:
                self._installed[prefix] = next_hops
            requests.append(self._encode(prefix, next_hops))
        known = len(self.refused)
        for prefix, reason in self._send(requests).items():
            self._note_refusal(prefix, reason)
        return len(self.refused) == known

    def begin_check(self) -> None:
        """Start to compare the kernel's routes of this moment with ours."""
        self._unseen = dict(self._installed)

    def check(self, route: KernelRoute) -> None:
        if self.is_in_our_place(route) and route.protocol == netlink.BABEL_PROTOCOL:
            hops = self._unseen.get(route.prefix)
            found = zip(route.interfaces, route.gateways, strict=False)
            source = self._sources.get(len(route.prefix) - 1) if hops else None
            is_as_set = route.source == source and not route.has_options
            if hops is not None and set(hops) == set(found) and is_as_set:
                del self._unseen[route.prefix]

    def end_check(self) -> list[RouteChange]:
        """Return the changes that put back what was not seen, and has not been set since."""
        lost = self._unseen
        self._unseen = {}
        return [(prefix, self._installed.pop(prefix)) for prefix in lost]

    def retry_refused(self, is_offered: Callable[[Prefix, NextHop], bool]) -> None:
        """Keep in `refused` only what a neighbour still offers and the kernel still refuses."""
        offered = [route for route in self.refused if is_offered(*route)]
        self.refused = {route: reason for route in offered if (reason := self._try(*route))}

    def clear(self) -> None:
        """Remove every Babel route of our table, those that a crashed daemon left included."""
        self._installed.clear()
        self._send(
            [
                netlink.encode_route(route.prefix, None, self._table, route.priority)
                for route in netlink.all_routes(self.socket)
                if (route.table, route.protocol) == (self._table, netlink.BABEL_PROTOCOL)
            ]
        )

    def solicit(self, interface: int, addresses: Iterable[bytes]) -> None:
        """Ask for these addresses on a link. Those who hear that learn our hardware address."""
        self._send([netlink.encode_solicitation(interface, each) for each in addresses])

    def _encode(self, prefix: Prefix, next_hops: tuple[NextHop, ...] | None) -> bytes:
        source = self._sources.get(len(prefix) - 1)
        return netlink.encode_route(prefix, next_hops, self._table, self._metric, source)

    def _note_refusal(self, prefix: Prefix, reason: str) -> None:
        hops = self._installed.get(prefix, ())
        log.warning("the kernel refused a route to %s: %s", format_prefix(prefix), reason)
        reasons = {hop: self._try(prefix, hop) if len(hops) > 1 else reason for hop in hops}
        self.refused |= {(prefix, hop): why for hop, why in reasons.items() if why}
        if hops and not any(reasons.values()):  # This kernel lacks multipath, so one hop must do.
            self._send([self._encode(prefix, hops[:1])])

    def _try(self, prefix: Prefix, hop: NextHop) -> str | None:
        """Add a route where it takes no traffic, and remove it. Return any reason for refusal."""
        metric = _LAST_METRIC - (self._metric == _LAST_METRIC)
        requests = [netlink.encode_route(prefix, h, self._table, metric) for h in ((hop,), None)]
        return self._send(requests).get(prefix)

    def _send(self, requests: list[bytes]) -> dict[Prefix, str]:
        """Send requests, and return the reason for each new route that was refused."""
        refusals = {}
        for start in range(0, len(requests), _BATCH):
            self.socket.send(b"".join(requests[start : start + _BATCH]))
            try:  # The kernel has acted by now, and it answers only to refuse.
                while True:
                    _, error = next(
                        netlink.messages(self.socket.recv(1 << 16, socket.MSG_DONTWAIT))
                    )
                    kind, request = netlink.refused_request(error)
                    if kind == netlink.NEW_ROUTE:
                        refusals[netlink.decode_route(request).prefix] = netlink.error_text(error)
            except BlockingIOError:
                pass
        return refusals
