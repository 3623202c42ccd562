"""The entries of the source and route tables, gathered by prefix (sections 3.2.5, 3.2.6)."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from agents.babel.link.interface import Interface
from agents.babel.link.neighbour import Neighbour, NextHop
from agents.babel.wire.encoder import Advert
from agents.babel.wire.message import INFINITY, LAST_RESORT, Prefix


class RouteChange(NamedTuple):
    """What the kernel should hold: no next hop means unreachable, and None no entry at all."""

    prefix: Prefix
    next_hops: tuple[NextHop, ...] | None


@dataclass(slots=True, eq=False)
class Source:
    """The best that we have advertised for one origin: its feasibility distance."""

    seqno: int
    metric: int
    expires: float


@dataclass(slots=True, eq=False)
class Route:
    neighbour: Neighbour
    router_id: bytes
    seqno: int
    advertised: int
    next_hop: NextHop
    expires: float

    @property
    def metric(self) -> int:
        """Its metric from here. A last resort grows by 1 a hop, so that it cannot overflow."""
        neighbour = self.neighbour
        if self.advertised >= LAST_RESORT and neighbour.cost != INFINITY:
            return self.advertised + 1
        metric = self.advertised + neighbour.cost
        return LAST_RESORT if neighbour.avoided and metric < LAST_RESORT else metric


@dataclass(slots=True)
class Offer:
    """All that one neighbour advertises."""

    routes: dict[Prefix, Route] = field(default_factory=dict)
    # Runs of updates that changed nothing, with the routes they renew and for how long.
    known_runs: dict[bytes, tuple[list[Route], float]] = field(default_factory=dict)


@dataclass(slots=True, eq=False)
class Destination:
    prefix: Prefix
    routes: list[Route] = field(default_factory=list)
    sources: dict[bytes, Source] = field(default_factory=dict)
    selected: tuple[Route, ...] = ()  # more than one only with multipath
    installed: tuple[NextHop, ...] | None = None
    held_until: float = 0.0
    local: bool = False
    # What we advertise, and since when.
    router_id: bytes = b""
    seqno: int = 0
    metric: int = INFINITY
    triggered_metric: int = INFINITY  # as of the last triggered update
    changed_at: float = -math.inf
    horizon: tuple[Interface, ...] = ()  # where split horizon forbids advertising it
    told: int = 0  # a bit for each interface whose neighbours may hold our route

    def advert(self) -> Advert:
        return self.prefix, self.router_id, self.seqno, self.metric

    def is_feasible(self, route: Route) -> bool:
        """Say whether taking this route is sure not to make a loop (section 3.5.1)."""
        source = self.sources.get(route.router_id)
        if source is None:
            return True
        ahead = (route.seqno - source.seqno) & 0xFFFF
        return ahead < 0x8000 if ahead else route.advertised < source.metric

    def tighten_feasibility(self, expires: float) -> None:
        """Account for what we now advertise (section 3.7.3)."""
        source = self.sources.get(self.router_id)
        if source is None:
            self.sources[self.router_id] = Source(self.seqno, self.metric, expires)
            return
        if source.seqno != self.seqno or self.metric < source.metric:
            source.seqno, source.metric = self.seqno, self.metric
        source.expires = expires
