"""Which route to prefer, and which changes are worth a packet (sections 3.6, 3.7.2).

A wired metric changes only with the map, so every change counts. One that is measured drifts all
the time, and following each drift would keep the whole network busy.
"""

import hashlib
from typing import Final

from agents.babel.routing.route import Destination, Route
from agents.babel.wire.message import INFINITY, Prefix

_IMPROVEMENT_DELAY: Final = 0.2
_DRIFT_DELAY: Final = 4.0


def best_feasible(destination: Destination, routes: list[Route]) -> Route | None:
    """Return the feasible route of least metric."""
    best = None
    least = INFINITY
    for route in routes:
        metric = rank(destination, route)
        if destination.is_feasible(route) and is_better(
            route, metric, best, least, destination.prefix
        ):
            best = route
            least = metric
    return best


def rank(destination: Destination, route: Route) -> int:
    """Return a route's metric. The selected route gets a margin against noisy metrics."""
    margin = route.neighbour.interface.config.drift
    return route.metric - margin if margin and route in destination.selected[:1] else route.metric


def is_better(route: Route, metric: int, rival: Route | None, least: int, prefix: Prefix) -> bool:
    """Compare two routes. A hash breaks ties, so that routes do not depend on their history."""
    if metric != least or rival is None:
        return metric < least
    return _tie_breaker(prefix, route) < _tie_breaker(prefix, rival)


def _tie_breaker(prefix: Prefix, route: Route) -> int:
    if not route.tie_breaker:
        name = route.neighbour.interface.config.name.encode(errors="replace")
        drawn = hashlib.blake2s(prefix + route.neighbour.address + name, digest_size=8).digest()
        route.tie_breaker = int.from_bytes(drawn[:7], "big")
    return route.tie_breaker


def is_noise(destination: Destination, route: Route, metric: int) -> bool:
    """Whether a new metric can wait for the next periodic update."""
    config = route.neighbour.interface.config
    change = abs(metric - destination.triggered_metric)
    return change < (min(metric / 4, config.cost) if config.wireless else config.drift)


def request_delay(destination: Destination, blocked: list[Route]) -> float:
    """Return how long a seqno request may wait. It may not if the prefix has no route."""
    if destination.metric == INFINITY or not destination.selected:
        return 0.0
    route = destination.selected[0]
    config = route.neighbour.interface.config
    if not config.wireless:
        return _IMPROVEMENT_DELAY
    least = min(destination.metric, *(each.metric for each in blocked))
    return _DRIFT_DELAY if route.metric - least < 2 * config.cost else _IMPROVEMENT_DELAY
