"""Decides from the kernel's routes what this router can deliver, and so announces."""

import fnmatch
import logging
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from agents.babel.config import InterfaceConfig
from agents.babel.filters import PrefixRange, is_martian
from agents.babel.wire.message import Prefix, format_prefix
from agents.daemon.kernel.netlink import (
    BABEL_PROTOCOL,
    LOCAL_TABLE,
    MAIN_TABLE,
    KernelLink,
    KernelRoute,
)
from agents.daemon.settings import Settings
from agents.daemon.settings.rules import AnnounceRule

# The size of a prefix in each family: its address, and one octet for its length.
_IPV4 = 5
_IPV6 = 17
log = logging.getLogger("loadmeshd")


class _Surroundings(NamedTuple):
    links: Mapping[int, KernelLink]
    addresses: set[bytes]  # Our own, in the families that are not forwarded.
    unforwarded: set[int]  # Those families, by the size of a prefix.


class Announcer:
    def __init__(self, settings: Settings) -> None:
        self.withheld: list[Prefix] = []  # These need forwarding, and that is switched off.
        self._routes: list[KernelRoute] = []
        self._host = _Surroundings({}, set(), set())
        self._once_routed: set[Prefix] = set()  # The listed prefixes that the kernel has had.
        self._offers: dict[Prefix, int] = {}
        self.reconfigure(settings)

    def reconfigure(self, settings: Settings) -> None:
        self.settings = settings
        self._listed = set(settings.prefixes)
        self.is_stale = True

    def matters(self, route: KernelRoute) -> bool:
        """Say whether the coming or going of this route could change the offers."""
        if route.protocol == BABEL_PROTOCOL or not route.is_plain:
            return False
        return route.prefix in self._listed or any(
            rule.fits(route.prefix, route.table, route.protocol) for rule in self.settings.announce
        )

    def note_routes(self, routes: list[KernelRoute]) -> None:
        """Take all the routes that matter."""
        self.is_stale |= routes != self._routes
        self._routes = routes

    def note_links(
        self,
        links: Mapping[int, KernelLink],
        addresses: set[bytes],
        in_use: Collection[InterfaceConfig],
    ) -> None:
        forwarded = {_IPV4 for each in in_use if each.forwards_ipv4}
        forwarded |= {_IPV6 for each in in_use if each.forwards_ipv6}
        unforwarded = {_IPV4, _IPV6} - forwarded if in_use else self._host.unforwarded
        own = {address for address in addresses if len(address) + 1 in unforwarded}
        old = self._host
        self._host = _Surroundings(links, own, unforwarded)
        exits = {index for route in self._routes for index in route.interfaces}
        self.is_stale |= old[1:] != self._host[1:]
        self.is_stale |= any(old.links.get(index) != links.get(index) for index in exits)

    def offers(self) -> dict[Prefix, int]:
        """Return the prefixes to announce, each with its metric."""
        offers = dict[Prefix, int]()
        withheld = dict[Prefix, None]()
        for route in self._routes:
            if (metric := self._metric_of(route)) is None:
                continue
            if len(route.prefix) in self._host.unforwarded and self._leads_on(route):
                withheld[route.prefix] = None
            else:
                offers[route.prefix] = min(metric, offers.get(route.prefix, metric))
        # A listed prefix need not be in the kernel. But once it has been, we announce it only while
        # it is there.
        self._once_routed &= self._listed
        offers |= {p: 0 for p in self.settings.prefixes if p not in self._once_routed}
        self._log_changes(offers, self._routes)
        for prefix in withheld.keys() - offers.keys() - set(self.withheld):
            log.warning("not announcing %s, as forwarding is off", format_prefix(prefix))
        self.withheld = [prefix for prefix in withheld if prefix not in offers]
        self._offers = offers
        self.is_stale = False
        return offers

    def _metric_of(self, route: KernelRoute) -> int | None:
        """Return the metric with which a route is announced, if it works and is wanted."""
        is_listed = route.prefix in self._listed and route.table in (MAIN_TABLE, LOCAL_TABLE)
        if is_listed:
            self._once_routed.add(route.prefix)
        exits = _working_exits(route, self._host.links)
        if route.interfaces and not exits:
            return None
        if is_listed:
            return 0
        rule = self._rule_for(route, exits)
        return rule.metric if rule and not rule.deny else None

    def _leads_on(self, route: KernelRoute) -> bool:
        """Say whether the route is useful only with forwarding.

        A network in which we have an address is useful without it, since it reaches us.
        """
        if not route.interfaces or route.table == LOCAL_TABLE:
            return False
        bits = 8 * (len(route.prefix) - 1)
        network = PrefixRange(route.prefix, bits, bits)
        has_us = any(network.holds(own + bytes([8 * len(own)])) for own in self._host.addresses)
        return bool(route.gateways) or not route.prefix[-1] or not has_us

    def _rule_for(self, route: KernelRoute, exits: list[str]) -> AnnounceRule | None:
        for rule in () if is_martian(route.prefix) else self.settings.announce:
            if rule.fits(route.prefix, route.table, route.protocol) and (
                rule.interface is None or fnmatch.filter(exits, rule.interface)
            ):
                return rule
        return None

    def _log_changes(self, offers: dict[Prefix, int], routes: Sequence[KernelRoute]) -> None:
        for prefix in self._offers.keys() - offers.keys():
            log.info("withdrawing %s", format_prefix(prefix))
        place = self.settings.kernel_table, self.settings.kernel_metric
        winning = {r.prefix for r in routes if r.table == place[0] and r.priority < place[1]}
        for prefix, metric in offers.items():
            if self._offers.get(prefix) == metric:
                continue
            log.info("announcing %s with metric %d", format_prefix(prefix), metric)
            if metric and prefix in winning:
                log.info(
                    "traffic for %s leaves here even if another router has a better route, since "
                    "its kernel route has a metric below kernel_metric",
                    format_prefix(prefix),
                )


def _working_exits(route: KernelRoute, links: Mapping[int, KernelLink]) -> list[str]:
    """Name the route's interfaces that work. Our own address needs no carrier to be reached."""
    exits = [links[index] for index in route.interfaces if index in links]
    return [each.name for each in exits if each.has_carrier or route.table == LOCAL_TABLE]
