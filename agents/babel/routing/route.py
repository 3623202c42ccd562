"""The entries of the source and route tables, gathered by prefix (sections 3.2.5, 3.2.6)."""

import math

from agents.babel.compiling import mypyc_attr
from agents.babel.config import MAX_SOURCES
from agents.babel.link.interface import Interface
from agents.babel.link.neighbour import Neighbour, NextHop
from agents.babel.wire.message import INFINITY, LAST_RESORT, Prefix
from agents.babel.wire.update_writer import UpdateWriter

# What the kernel should hold for a prefix: no next hop means unreachable, and None no entry at all.
RouteChange = tuple[Prefix, tuple[NextHop, ...] | None]


@mypyc_attr(acyclic=True)
class Source:
    """The best that we have advertised for one origin: its feasibility distance."""

    __slots__ = ("left_at", "metric", "router_id", "seqno")

    def __init__(self, router_id: bytes, seqno: int, metric: int, left_at: float) -> None:
        self.router_id = router_id
        self.seqno = seqno
        self.metric = metric
        self.left_at = left_at  # The time at which we stopped advertising it.


@mypyc_attr(acyclic=True)
class Route:
    __slots__ = (
        "advertised",
        "expires",
        "neighbour",
        "next_hop",
        "router_id",
        "seqno",
        "tie_breaker",
    )

    def __init__(self, neighbour: Neighbour) -> None:
        self.neighbour = neighbour
        self.router_id = b""
        self.seqno = 0
        self.advertised = INFINITY
        self.next_hop = neighbour.next_hop
        self.expires = 0.0
        self.tie_breaker = 0  # Drawn when this route first ties with another.

    @property
    def metric(self) -> int:
        """Its metric from here. Over a link that is avoided, that is infinite."""
        neighbour = self.neighbour
        return INFINITY if neighbour.avoided else min(self.advertised + neighbour.cost, INFINITY)

    @property
    def is_last_resort(self) -> bool:
        """Whether a link on its way is in doubt, but has not been given up."""
        return self.neighbour.up and (self.neighbour.avoided or self.advertised == INFINITY)


# A neighbour's packets of updates that changed nothing, each with the routes that it renews and for
# how long.
KnownRuns = dict[bytes, tuple[list[Route], float]]


@mypyc_attr(acyclic=True)
class Destination:
    """All that a router knows of one prefix.

    A simulation holds one for each pair of routers, so its collections are small tuples.
    """

    __slots__ = (
        "best_metric", "best_seqno", "changed_at", "former_sources", "horizon", "installed",
        "local", "lost_at", "metric", "origin_seen", "prefix", "router_id", "routes", "selected",
        "seqno", "told", "triggered_metric",
    )  # fmt: skip

    def __init__(self, prefix: Prefix) -> None:
        self.prefix = prefix
        self.routes: tuple[Route, ...] = ()
        # There are several under multipath. A single one may be a last resort.
        self.selected: tuple[Route, ...] = ()
        self.installed: tuple[NextHop, ...] | None = None
        self.local = False  # We advertise it as our own.
        # What we advertise, and since when.
        self.router_id = b""
        self.seqno = 0
        self.metric = INFINITY
        self.triggered_metric = INFINITY  # The metric in the last triggered update.
        self.changed_at = -math.inf
        self.horizon: tuple[Interface, ...] = ()  # Split horizon forbids advertising it on these.
        self.told = 0  # It has a bit for each interface whose neighbours may hold our route.
        # The source table. Most prefixes have one origin, so the entry of the origin that we
        # advertise is stored in these fields, and any others in `former_sources`.
        self.best_seqno = 0
        self.best_metric = INFINITY  # It is infinite while there is no such entry.
        self.lost_at = math.inf
        self.former_sources: tuple[Source, ...] = ()
        self.origin_seen = b""  # The extension notes here the origin that it last saw.

    def write(self, writer: UpdateWriter) -> None:
        metric = LAST_RESORT if self.metric == INFINITY and self.selected else self.metric
        writer.add(self.prefix, self.router_id, self.seqno, metric)

    def route_by(self, neighbour: Neighbour) -> Route | None:
        for route in self.routes:
            if route.neighbour is neighbour:
                return route
        return None

    def source(self, router_id: bytes) -> Source | None:
        if router_id == self.router_id and self.best_metric != INFINITY:
            return Source(router_id, self.best_seqno, self.best_metric, self.lost_at)
        for source in self.former_sources:
            if source.router_id == router_id:
                return source
        return None

    def is_feasible(self, route: Route) -> bool:
        """Say whether taking this route is sure not to make a loop (section 3.5.1)."""
        if route.router_id == self.router_id and self.best_metric != INFINITY:
            return _improves(route, self.best_seqno, self.best_metric)
        source = self.source(route.router_id)
        return source is None or _improves(route, source.seqno, source.metric)

    def advertise(self, route: Route, metric: int, now: float) -> None:
        """Advertise this route, and lower the feasibility distance to match (section 3.7.3)."""
        if route.router_id != self.router_id:
            self._change_origin(route.router_id, now)
        self.seqno = route.seqno
        self.metric = metric
        self.lost_at = math.inf
        if self.best_seqno != route.seqno or metric < self.best_metric:
            self.best_seqno = route.seqno
            self.best_metric = metric

    def originate(self, router_id: bytes, seqno: int, metric: int, now: float) -> None:
        """Advertise it as our own. That needs no source entry, as we refuse our own router-id."""
        if router_id != self.router_id:
            self._change_origin(router_id, now)
        self.local = True
        self.seqno = seqno
        self.metric = metric
        self.lost_at = math.inf

    def forget_sources(self, left_before: float) -> bool:
        """Drop the entries that we stopped advertising before that time; True if there were any."""
        kept = tuple([each for each in self.former_sources if each.left_at > left_before])
        forgot = len(kept) < len(self.former_sources)
        self.former_sources = kept
        if self.best_metric != INFINITY and self.lost_at <= left_before:
            forgot = True
            self.best_metric = INFINITY
        return forgot

    def _change_origin(self, router_id: bytes, now: float) -> None:
        new = self.source(router_id)
        former = [each for each in self.former_sources if each is not new]
        if self.best_metric != INFINITY:
            left_at = min(self.lost_at, now)
            former.append(Source(self.router_id, self.best_seqno, self.best_metric, left_at))
        # The oldest source may be dropped. Neighbours have heard of many origins since, and so no
        # longer hold its route.
        self.router_id = router_id
        self.former_sources = tuple(former[1 - MAX_SOURCES :])
        self.best_seqno, self.best_metric = (new.seqno, new.metric) if new else (0, INFINITY)


def _improves(route: Route, seqno: int, metric: int) -> bool:
    ahead = (route.seqno - seqno) & 0xFFFF
    return ahead < 0x8000 if ahead else route.advertised < metric
