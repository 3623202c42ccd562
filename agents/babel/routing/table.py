"""The route table: acquisition, selection and expiry (sections 3.5, 3.6)."""

import ipaddress
import math
from collections import defaultdict

from agents.babel.config import (
    HOLD_FACTOR,
    MAX_DESTINATIONS,
    MAX_ROUTES,
    MAX_SOURCES,
    RouterConfig,
)
from agents.babel.lag import Lag
from agents.babel.link.neighbour import Neighbour, NextHop
from agents.babel.routing.preference import can_wait, is_better, is_noise, loyalty
from agents.babel.routing.request import Requests
from agents.babel.routing.route import Destination, Offer, Route
from agents.babel.wire import encoder
from agents.babel.wire.message import (
    INFINITY,
    LAST_RESORT,
    Prefix,
    SeqnoRequest,
    Update,
    interned,
    is_newer,
)

_SOURCE_LIFETIME = 180.0
_MARTIANS = [
    ipaddress.ip_network(text)
    for text in ("ff00::/8", "fe80::/10", "::/127", "224.0.0.0/3", "127.0.0.0/8", "0.0.0.0/8")
]
_MARTIAN_FIRST_OCTETS = frozenset({0, 127, *range(224, 256)})


class RouteTable:
    """All routes of a router. Its owner empties `triggered` and `moved`, two ordered sets."""

    def __init__(self, config: RouterConfig, seqno: int, lag: Lag) -> None:
        self.config = config
        # We must remember what we advertised for as long as a neighbour may hold it.
        self._source_lifetime = max(_SOURCE_LIFETIME, 1.5 * config.route_lifetime)
        self._route_count = 0
        self.seqno = seqno
        self.own_prefixes = frozenset(config.prefixes)
        self.requests = Requests(lag)
        self.destinations: dict[Prefix, Destination] = {}
        self.offers: defaultdict[Neighbour, Offer] = defaultdict(Offer)
        self.triggered: dict[Destination, None] = {}  # neighbours must hear of these soon
        self.urgent = False  # among them is more than a change of metric or next hop
        self.moved: dict[Destination, None] = {}  # next hops or origin changed
        self.revision = 0  # rises when any advert changes, if only in its seqno
        for prefix in config.prefixes:
            self.destinations[prefix] = Destination(
                prefix, local=True, router_id=config.router_id, seqno=seqno, metric=0
            )

    def receive_update(self, neighbour: Neighbour, update: Update, now: float) -> bool:
        """Store an update. Return True if it was news, and did more than renew a route."""
        prefix, router_id, seqno, metric, interval, gateway = update
        if prefix is None:
            self.drop_routes(neighbour, now)
            return True
        offered = self.offers[neighbour].routes
        route = offered.get(prefix)
        destination = self.destinations.get(prefix)
        if metric == INFINITY or router_id == self.config.router_id:
            if not (destination and route):
                return False
            self._remove(destination, route)
            _suspect_next_hop(destination, route, now)
            self.select(destination, now)
            return True

        expires = now + HOLD_FACTOR * interval
        next_hop = neighbour.next_hop
        if gateway != next_hop.address:
            next_hop = NextHop(next_hop.interface, gateway)
        if destination and route:
            route.expires = expires
            known = route.router_id, route.seqno, route.advertised, route.next_hop
            if known == (router_id, seqno, metric, next_hop):
                return False
            if metric >= LAST_RESORT > route.advertised:
                _suspect_next_hop(destination, route, now)
            route.router_id, route.seqno, route.advertised = interned(router_id), seqno, metric
            route.next_hop = next_hop
        else:
            if self._route_count >= MAX_ROUTES:
                return False
            destination = destination or self._admit(prefix)
            if destination is None or destination.local:
                return False
            route = Route(neighbour, interned(router_id), seqno, metric, next_hop, expires)
            offered[destination.prefix] = route
            destination.routes.append(route)
            self._route_count += 1
        # In a dense mesh most news is of routes that are, and stay, worse than ours.
        if (
            route.metric <= destination.metric
            or route in destination.selected
            or destination in self.requests.pending
        ):
            self.select(destination, now)
        return True

    def receive_seqno_request(self, sender: Neighbour, request: SeqnoRequest, now: float) -> bool:
        """Handle a request. Return True if our route satisfies it, so that an update is owed."""
        destination = self.destinations.get(request.prefix)
        if destination is None:
            return False
        behind = destination.router_id == request.router_id and is_newer(
            request.seqno, destination.seqno
        )
        if destination.local and behind:
            self._raise_seqno(destination)
        elif destination.metric != INFINITY and not behind:
            return True
        else:
            self.requests.forward(destination, request, sender, now)
        return False

    def cost_changed(self, neighbour: Neighbour, now: float) -> None:
        for prefix in self.offers[neighbour].routes:
            self.select(self.destinations[prefix], now)

    def drop_routes(self, neighbour: Neighbour, now: float) -> None:
        for prefix, route in list(self.offers[neighbour].routes.items()):
            self._remove(self.destinations[prefix], route)
            self.select(self.destinations[prefix], now)

    def forget(self, neighbour: Neighbour, now: float) -> None:
        self.drop_routes(neighbour, now)
        del self.offers[neighbour]

    def select(self, destination: Destination, now: float) -> None:
        """Take the feasible route of least metric, and ask for any better one to become so."""
        current = destination.selected[0] if destination.selected else None
        best, least = None, INFINITY
        unfeasible = []
        for route in destination.routes:
            metric = route.metric
            if metric >= INFINITY:
                continue
            if not destination.is_feasible(route):
                unfeasible.append(route)
                continue
            if route is current:
                metric = min(metric - loyalty(route), LAST_RESORT)
            if is_better(route, metric, best, least, destination.prefix) and (
                len(destination.sources) < MAX_SOURCES or route.router_id in destination.sources
            ):
                best, least = route, metric

        selected: tuple[Route, ...] = ()
        if (
            least >= LAST_RESORT
            and current
            and current in unfeasible
            and current.router_id == destination.router_id
        ):
            best, least, selected = None, INFINITY, (current,)
            self._keep(destination, current, now)
        elif best:
            self._advertise(destination, best, best.metric, now)
            selected = (best,)
            if self.config.multipath:
                selected, unfeasible = self._widen(destination, best)
        elif destination.metric != INFINITY:
            destination.metric = INFINITY
            destination.held_until = now + self.config.route_lifetime
            self._trigger(destination, urgent=True)
        self._install(destination, selected)

        if destination in self.requests.pending:
            if self.requests.settle(destination):
                self._trigger(destination, urgent=True)
        elif not unfeasible:
            return
        if best and self.config.multipath:
            best, least = None, destination.metric + 1
        if selected and least >= LAST_RESORT:
            best, least = None, LAST_RESORT  # another last resort is not worth a request
        blocked = [
            route
            for route in unfeasible
            if is_better(route, route.metric, best, least, destination.prefix)
        ]
        if blocked:
            self.requests.ask(destination, blocked, now, soon=not can_wait(destination, blocked))
        else:
            self.requests.follow(destination, now)

    def sweep(self, now: float) -> None:
        """Expire routes, held prefixes and sources. Called once an update interval."""
        soon = now + self.config.timers.update
        for destination in list(self.destinations.values()):
            for route in destination.routes:
                if route.expires <= soon:
                    self._expire_routes(destination, now, soon)
                    break
            if destination.selected:
                destination.sources[destination.router_id].expires = now + self._source_lifetime
                if len(destination.sources) == 1:
                    continue
            if not destination.local:
                self._collect_garbage(destination, now)
        self.retry_requests(now)

    def retry_requests(self, now: float) -> None:
        for destination in self.requests.due(now):
            self.select(destination, now)

    def _admit(self, prefix: Prefix) -> Destination | None:
        if len(self.destinations) >= MAX_DESTINATIONS or _is_martian(prefix):
            return None
        prefix = interned(prefix)
        destination = self.destinations[prefix] = Destination(prefix)
        return destination

    def _remove(self, destination: Destination, route: Route) -> None:
        destination.routes.remove(route)
        offer = self.offers[route.neighbour]
        del offer.routes[destination.prefix]
        offer.known_runs.clear()
        self._route_count -= 1

    def _trigger(self, destination: Destination, *, urgent: bool = False) -> None:
        self.triggered[destination] = None
        self.urgent |= urgent
        self.revision += 1

    def _advertise(self, destination: Destination, route: Route, metric: int, now: float) -> None:
        if destination.router_id != route.router_id:
            self.moved[destination] = None
            self._trigger(destination, urgent=True)
        elif destination.metric == INFINITY or _crosses(destination, metric):
            self._trigger(destination, urgent=True)
        elif destination.metric != metric and not is_noise(destination, route, metric):
            self._trigger(destination)
        elif destination.metric != metric or destination.seqno != route.seqno:
            self.revision += 1
        else:
            return
        destination.router_id, destination.seqno = route.router_id, route.seqno
        destination.metric = metric
        destination.tighten_feasibility(now + self._source_lifetime)

    def _keep(self, destination: Destination, route: Route, now: float) -> None:
        """Stay with a next hop that still has a way, only a longer one.

        Section 3.5.3 lets us ignore that update, so traffic flows and nothing is retracted while
        we wait for a new seqno. But routers behind us must learn of a last resort, as only they
        may have a way round. That cannot make a loop: our feasibility distance stays as it is.
        """
        if _crosses(destination, route.metric) and route.seqno == destination.seqno:
            self._advertise(destination, route, route.metric, now)

    @staticmethod
    def _widen(destination: Destination, best: Route) -> tuple[tuple[Route, ...], list[Route]]:
        """Return all routes as cheap as `best`, and those that are now unfeasible."""
        selected, unfeasible = [best], []
        for route in destination.routes:
            metric = route.metric
            if route is best or metric >= INFINITY:
                continue
            if not destination.is_feasible(route):
                unfeasible.append(route)
            elif metric == destination.metric and route.router_id == best.router_id:
                selected.append(route)
        return tuple(selected), unfeasible

    def _install(self, destination: Destination, selected: tuple[Route, ...]) -> None:
        if not selected and not destination.selected:
            return
        destination.selected = selected
        hops = tuple([route.next_hop for route in selected])
        if hops != destination.installed:
            destination.installed = hops
            interfaces = [route.neighbour.interface for route in selected]
            horizon = tuple([each for each in interfaces if not each.config.wireless])
            self.moved[destination] = None
            self.revision += 1
            if horizon != destination.horizon:
                destination.horizon = horizon
                self._trigger(destination)

    def _raise_seqno(self, requested: Destination) -> None:
        self.seqno = (self.seqno + 1) & 0xFFFF
        for prefix in self.config.prefixes:
            self.destinations[prefix].seqno = self.seqno
        self._trigger(requested, urgent=True)

    def _expire_routes(self, destination: Destination, now: float, soon: float) -> None:
        for route in list(destination.routes):
            if route.expires <= now:
                self._remove(destination, route)
            elif route.expires <= soon and route in destination.selected:
                request = encoder.route_request(destination.prefix)
                route.neighbour.interface.send_to(route.neighbour.address, request)
        self.select(destination, now)

    def _collect_garbage(self, destination: Destination, now: float) -> None:
        if destination.installed == () and destination.held_until <= now:
            destination.installed, destination.held_until = None, math.inf
            self.moved[destination] = None
            self.revision += 1
        alive = {key: s for key, s in destination.sources.items() if s.expires > now}
        if len(alive) < len(destination.sources):
            destination.sources = alive
            self.select(destination, now)
        if not destination.routes and not destination.sources and destination.installed is None:
            del self.destinations[destination.prefix]
            self.requests.pending.pop(destination, None)


def _crosses(destination: Destination, metric: int) -> bool:
    """Whether that metric makes the route a last resort, or ends its being one."""
    return (metric >= LAST_RESORT) != (destination.metric >= LAST_RESORT)


def _suspect_next_hop(destination: Destination, failed: Route, now: float) -> None:
    """A neighbour has lost its way, and ours may lead to the same cause."""
    if destination.selected and failed not in destination.selected:
        destination.selected[0].neighbour.suspect(now)


def _is_martian(prefix: Prefix) -> bool:
    """Whether no router should ever route to it (appendix C)."""
    if prefix[0] not in _MARTIAN_FIRST_OCTETS or (len(prefix) == 17 and 0 < prefix[0] < 0xFE):
        return False
    address = ipaddress.ip_address(prefix[:-1])
    return any(prefix[-1] >= net.prefixlen and address in net for net in _MARTIANS)
