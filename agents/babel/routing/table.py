"""The route table: acquisition, selection and expiry (sections 3.5, 3.6)."""

import math
from collections.abc import Mapping
from typing import Final

from agents.babel.config import (
    HOLD_FACTOR,
    MAX_DESTINATIONS,
    MAX_ROUTES,
    RouterConfig,
)
from agents.babel.filters import is_accepted, is_martian
from agents.babel.lag import Lag
from agents.babel.link.interface import Interface
from agents.babel.link.neighbour import Neighbour, NextHop
from agents.babel.routing.preference import best_feasible, is_better, is_noise, rank, request_delay
from agents.babel.routing.request import Requests
from agents.babel.routing.route import Destination, KnownRuns, Route
from agents.babel.sharing import interned
from agents.babel.wire import encoder
from agents.babel.wire.message import (
    INFINITY,
    Prefix,
    SeqnoRequest,
    is_newer,
)
from agents.babel.wire.update_reader import UpdateReader

_SOURCE_LIFETIME: Final = 180.0

# A neighbour that needs our route now. The flag says that it has asked; otherwise it has lost its
# own route.
Want = tuple[Neighbour, Destination, bool]


class RouteTable:
    """All routes of a router. Its owner empties `triggered`, `unhurried`, `wanted` and `moved`."""

    def __init__(self, config: RouterConfig, seqno: int, lag: Lag) -> None:
        self.config = config
        self._router_id = config.router_id
        # The prefixes that we can deliver ourselves, with metrics.
        self.offers: dict[Prefix, int] = {}
        self._barred: set[tuple[Prefix, NextHop]] = set()  # The kernel refuses these routes.
        self._route_count = 0
        # The periodic sweep need not look at every route. No route expires before `_first_expiry`,
        # and only destinations in `_untidy` can have entries to collect.
        self._first_expiry = math.inf
        self._untidy: dict[Destination, None] = {}  # These have no route, or several sources.
        self.seqno = seqno
        # A seqno that was requested of us, and is more than one ahead. We must have forgotten it.
        self.forgotten_seqno: int | None = None
        self.requests = Requests(lag)
        self.destinations: dict[Prefix, Destination] = {}
        self.known_runs: dict[Neighbour, KnownRuns] = {}
        self.triggered: dict[Destination, None] = {}  # Neighbours must hear of these soon.
        self.urgent = False  # One of those is more than a change of metric or of next hop.
        # These can wait for a packet that leaves anyway.
        self.unhurried: dict[Destination, None] = {}
        self.wanted: list[Want] = []
        self.moved: dict[Destination, None] = {}  # Their next hops or their origin have changed.
        self.revision = 0  # It rises when any advertisement changes, if only in its seqno.
        for prefix in config.prefixes:
            self.offers[prefix] = 0
            own = self.destinations[prefix] = Destination(prefix)
            own.originate(config.router_id, seqno, 0, -math.inf)

    def offer(self, offers: Mapping[Prefix, int], now: float) -> None:
        """Replace our own prefixes. Each is announced unless we hear of a lower metric."""
        old = self.offers
        self.offers = dict(offers)
        for prefix in old | self.offers:
            if old.get(prefix) != offers.get(prefix):
                if prefix not in self.destinations:
                    self.destinations[prefix] = Destination(prefix)
                self.select(self.destinations[prefix], now)

    def bar(self, routes: set[tuple[Prefix, NextHop]], now: float) -> None:
        """Replace the routes that must not be selected, because they cannot be installed."""
        changed = routes ^ self._barred
        self._barred = set(routes)
        for prefix, _ in changed:
            if destination := self.destinations.get(prefix):
                self.select(destination, now)

    def has_route(self, prefix: Prefix, next_hop: NextHop) -> bool:
        destination = self.destinations.get(prefix)
        return destination is not None and any(r.next_hop == next_hop for r in destination.routes)

    def filter_again(self, neighbour: Neighbour, now: float) -> None:
        """Drop the routes that its interface's rules no longer accept."""
        self.known_runs.pop(neighbour, None)
        for destination, route in self._routes_by(neighbour):
            if not is_accepted(neighbour.interface.config.accept, destination.prefix):
                self._remove(destination, route)
                self.select(destination, now)

    def receive_update(self, neighbour: Neighbour, update: UpdateReader, now: float) -> bool:
        """Store an update. Return True if it was news, and did more than renew a route."""
        prefix = update.prefix
        router_id = update.router_id
        metric = update.metric
        if prefix is None:
            self.drop_routes(neighbour, now)
            return True
        destination = self.destinations.get(prefix)
        route = destination.route_by(neighbour) if destination else None
        if metric == INFINITY or router_id == self._router_id:
            if destination and route:
                return self._retract(destination, route, now, doubted=update.doubted)
            return False
        if destination is None or route is None:
            rules = neighbour.interface.config.accept
            if self._route_count >= MAX_ROUTES or (rules and not is_accepted(rules, prefix)):
                return False
            destination = destination or self._admit(prefix)
            if destination is None:
                return False
            route = Route(neighbour)
            destination.routes += (route,)
            self._route_count += 1
            neighbour.route_count += 1
        route.expires = now + HOLD_FACTOR * update.interval
        self._first_expiry = min(self._first_expiry, route.expires)
        same_hop = update.next_hop == route.next_hop.address
        same_origin = router_id == route.router_id
        if same_hop and same_origin and update.seqno == route.seqno and metric == route.advertised:
            return False

        route.seqno = update.seqno
        route.advertised = metric
        if not same_origin:
            route.router_id = interned(router_id)
        if not same_hop:
            route.next_hop = NextHop(neighbour.next_hop.interface, update.next_hop)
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
            self.take_seqno((self.seqno + 1) & 0xFFFF)
            if request.seqno != self.seqno:
                self.forgotten_seqno = request.seqno
        elif destination.metric == INFINITY or behind:
            self.requests.forward(destination, request, sender, now)
            return False
        return True

    def take_seqno(self, seqno: int) -> None:
        self.seqno = seqno
        for prefix in self.offers:
            if self.destinations[prefix].local:
                self.destinations[prefix].seqno = seqno
        self.revision += 1

    def cost_changed(self, neighbour: Neighbour, now: float) -> None:
        for destination, _ in self._busiest_first(self._routes_by(neighbour)):
            self.select(destination, now)

    def drop_routes(self, neighbour: Neighbour, now: float) -> None:
        self.known_runs.pop(neighbour, None)
        for destination, route in self._busiest_first(self._routes_by(neighbour)):
            self._remove(destination, route)
            self.select(destination, now)

    def select(self, destination: Destination, now: float) -> None:
        """Select the feasible route of least metric, and request a seqno for any better one."""
        offer = self.offers.get(destination.prefix, INFINITY)  # A route must beat our own offer.
        usable = [
            route
            for route in destination.routes
            if route.metric < offer and not self._is_barred(destination, route)
        ]
        best = best_feasible(destination, usable)
        if destination.local and (best or offer == INFINITY):
            self._stop_originating(destination)
        if best:
            self._take(destination, best, usable, now)
        elif (current := self._current(destination)) and current in usable:
            self._keep(destination, current, now)
        elif offer != INFINITY:
            self._originate(destination, offer, now)
        else:
            self._lose(destination, current if current and current.is_last_resort else None, now)
        self._ask_for_better(destination, best, usable, now)

    def sweep(self, now: float) -> None:
        """Expire routes, held prefixes and sources. Called once an update interval."""
        soon = now + self.config.timers.update
        if self._first_expiry <= soon:
            self._first_expiry = math.inf
            for destination in self.destinations.values():
                self._expire_routes(destination, now, soon)
        for destination in list(self._untidy):
            self._collect_garbage(destination, now)
        self.retry_requests(now)

    def retry_requests(self, now: float) -> None:
        for destination in self.requests.due(now):
            self.select(destination, now)

    def _routes_by(self, neighbour: Neighbour) -> list[tuple[Destination, Route]]:
        """Search the table, since an index for each neighbour would take much memory."""
        found: list[tuple[Destination, Route]] = []
        for destination in self.destinations.values():
            if len(found) == neighbour.route_count:
                break
            if route := destination.route_by(neighbour):
                found.append((destination, route))
        return found

    def _busiest_first(
        self, routes: list[tuple[Destination, Route]]
    ) -> list[tuple[Destination, Route]]:
        """Put default routes first, and then those that our own traffic takes.

        They are installed and advertised in this order, and so other routers keep to it.
        """
        traffic = self.config.traffic or {}
        busy = [each for each in routes if not each[0].prefix[-1] or each[0].prefix in traffic]
        if not busy:
            return routes
        busy.sort(key=lambda each: -traffic.get(each[0].prefix, math.inf))
        taken = {destination for destination, _ in busy}
        return busy + [each for each in routes if each[0] not in taken]

    def _retract(
        self, destination: Destination, route: Route, now: float, *, doubted: bool
    ) -> bool:
        """Drop a route, or keep the selected one as a last resort. Return True if that is news."""
        if not (doubted and route in destination.selected):
            self._remove(destination, route)
        elif route.advertised == INFINITY:
            return False
        route.advertised = INFINITY
        self.select(destination, now)
        if destination.metric != INFINITY:
            self._want(route.neighbour, destination, asked=False)
        return True

    def _admit(self, prefix: Prefix) -> Destination | None:
        if len(self.destinations) >= MAX_DESTINATIONS or is_martian(prefix):
            return None
        prefix = interned(prefix)
        destination = self.destinations[prefix] = Destination(prefix)
        return destination

    def _remove(self, destination: Destination, route: Route) -> None:
        destination.routes = tuple([each for each in destination.routes if each is not route])
        if not destination.routes:
            self._untidy[destination] = None
        self.known_runs.pop(route.neighbour, None)
        self._route_count -= 1
        route.neighbour.route_count -= 1

    def _trigger(self, destination: Destination, *, urgent: bool = False) -> None:
        self.triggered[destination] = None
        self.urgent |= urgent
        self.revision += 1

    def _want(self, neighbour: Neighbour, destination: Destination, *, asked: bool) -> None:
        self.wanted.append((neighbour, destination, asked))
        self.urgent |= asked

    def _advertise(self, destination: Destination, route: Route, now: float) -> None:
        metric = route.metric
        if destination.router_id != route.router_id:
            self.moved[destination] = None
            self._trigger(destination, urgent=True)
        elif destination.metric == INFINITY:
            self._trigger(destination, urgent=True)
        elif destination.metric != metric and not is_noise(destination, route, metric):
            self._trigger(destination)
        elif destination.metric != metric or destination.seqno != route.seqno:
            self.revision += 1
        else:
            return
        destination.advertise(route, metric, now)
        if destination.former_sources:
            self._untidy[destination] = None

    def _originate(self, destination: Destination, metric: int, now: float) -> None:
        if destination.local and destination.metric == metric:
            return
        destination.originate(self._router_id, self.seqno, metric, now)
        destination.selected = ()
        destination.installed = None
        destination.horizon = ()
        self.moved[destination] = self._untidy[destination] = None
        self._trigger(destination, urgent=True)

    def _stop_originating(self, destination: Destination) -> None:
        """Hold the prefix as unreachable, or its traffic would loop along a default route."""
        destination.local = False
        destination.installed = ()
        self.moved[destination] = None

    def _is_barred(self, destination: Destination, route: Route) -> bool:
        return len(self._barred) > 0 and (destination.prefix, route.next_hop) in self._barred

    def _current(self, destination: Destination) -> Route | None:
        """Return the selected route, if it is still there and leads to the same origin."""
        if destination.selected:
            route = destination.selected[0]
            is_same = route.router_id == destination.router_id and route in destination.routes
            if is_same and not self._is_barred(destination, route):
                return route
        return None

    def _take(self, destination: Destination, best: Route, usable: list[Route], now: float) -> None:
        """Select a feasible route, and under multipath all that are as cheap."""
        self._advertise(destination, best, now)
        routes = destination.routes
        selected: tuple[Route, ...] = (best,) if len(routes) > 1 else routes
        if self.config.multipath:
            for route in usable:
                is_equal = route.metric == best.metric and route.router_id == best.router_id
                if is_equal and route is not best and destination.is_feasible(route):
                    selected += (route,)
        self._install(destination, selected)

    def _keep(self, destination: Destination, route: Route, now: float) -> None:
        """Keep the selected next hop, although its metric has risen and is no longer feasible.

        Section 3.5.3 lets us ignore such an update, so traffic flows and nothing is retracted while
        we wait for a new seqno. But we pass the higher metric on, as routers behind us may have a
        better route. That cannot make a loop, since our feasibility distance stays as it is.
        """
        if route.seqno == destination.seqno:
            self._advertise(destination, route, now)
        self._install(destination, (route,))

    def _lose(self, destination: Destination, last_resort: Route | None, now: float) -> None:
        """Retract a prefix. Its traffic goes on by the last resort, as it has no other way."""
        if destination.metric != INFINITY:
            self._trigger(destination, urgent=True)
        elif destination.selected and not last_resort:
            self.unhurried[destination] = None
        else:
            return
        destination.metric = INFINITY
        destination.lost_at = now
        self._untidy[destination] = None
        self._install(destination, (last_resort,) if last_resort else ())

    def _ask_for_better(
        self, destination: Destination, best: Route | None, usable: list[Route], now: float
    ) -> None:
        """Answer a request that is now met, and ask for the seqno that a better route needs."""
        least = rank(destination, best) if best else INFINITY
        if best and self.config.multipath:
            best = None
            least = destination.metric + 1
        blocked = [
            route
            for route in usable
            if not destination.is_feasible(route)
            and is_better(route, route.metric, best, least, destination.prefix)
        ]
        is_pending = destination in self.requests.pending
        if is_pending:
            for neighbour in self.requests.settle(destination, is_blocked=len(blocked) > 0):
                self._want(neighbour, destination, asked=True)
        if blocked:
            self.requests.ask(destination, blocked, now, within=request_delay(destination, blocked))
        elif is_pending:
            self.requests.follow(destination, now)

    def _install(self, destination: Destination, selected: tuple[Route, ...]) -> None:
        if not selected and not destination.selected:
            return
        destination.selected = selected
        hops: tuple[NextHop, ...] = ()
        horizon: tuple[Interface, ...] = ()
        for route in selected:  # Adding to an empty tuple makes no copy, which saves memory.
            neighbour = route.neighbour
            hops += (
                neighbour.next_hops if route.next_hop is neighbour.next_hop else (route.next_hop,)
            )
            horizon += neighbour.horizon
        if hops != destination.installed:
            destination.installed = hops
            self.moved[destination] = None
            self.revision += 1
            if horizon != destination.horizon:
                destination.horizon = horizon
                if destination.metric != INFINITY:
                    self._trigger(destination)

    def _expire_routes(self, destination: Destination, now: float, soon: float) -> None:
        expired = False
        for route in destination.routes:
            if route.expires <= now:
                self._remove(destination, route)
                expired = True
                continue
            self._first_expiry = min(self._first_expiry, route.expires)
            if route.expires <= soon and route in destination.selected:
                request = encoder.route_request(destination.prefix)
                route.neighbour.interface.send_to(route.neighbour.address, request)
        if expired:
            self.select(destination, now)

    def _collect_garbage(self, destination: Destination, now: float) -> None:
        if destination.installed == () and destination.lost_at + self.config.route_lifetime <= now:
            destination.installed = None
            self.moved[destination] = None
            self.revision += 1
        # We must remember what we advertised for as long as a neighbour may hold it.
        memory = max(_SOURCE_LIFETIME, 1.5 * self.config.route_lifetime)
        if destination.forget_sources(now - memory):
            self.select(destination, now)
        has_sources = destination.best_metric != INFINITY or bool(destination.former_sources)
        is_blank = not has_sources and destination.installed is None
        if is_blank and not destination.routes and not destination.local:
            del self.destinations[destination.prefix]
            self.requests.pending.pop(destination, None)
        if is_blank or (destination.selected and not destination.former_sources):
            del self._untidy[destination]
