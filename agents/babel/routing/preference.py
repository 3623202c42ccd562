"""Which route to prefer, and which changes are worth a packet (sections 3.6, 3.7.2).

A wired metric changes only with the map, so every change counts. A wireless one drifts all the
time, and following each drift would keep the whole network busy.
"""

import hashlib

from agents.babel.routing.route import Destination, Route
from agents.babel.wire.message import LAST_RESORT, Prefix


def is_better(route: Route, metric: int, rival: Route | None, least: int, prefix: Prefix) -> bool:
    """Compare two routes. A hash breaks ties, so that routes do not depend on their history."""
    if metric != least or rival is None:
        return metric < least
    return _lot(prefix, route) < _lot(prefix, rival)


def _lot(prefix: Prefix, route: Route) -> int:
    if not route.lot:
        name = route.neighbour.interface.config.name.encode(errors="replace")
        drawn = hashlib.blake2s(prefix + route.neighbour.address + name, digest_size=8).digest()
        route.lot = int.from_bytes(drawn[:7], "big")
    return route.lot


def is_noise(destination: Destination, route: Route, metric: int) -> bool:
    """Whether a new metric can wait for the next periodic update."""
    config = route.neighbour.interface.config
    if min(metric, destination.metric) >= LAST_RESORT:
        return True
    change = abs(metric - destination.triggered_metric)
    return config.wireless and change < min(metric / 4, config.cost)


def can_wait(destination: Destination, blocked: list[Route]) -> bool:
    """Whether a new seqno would only follow the usual drift of wireless metrics."""
    if not destination.selected:
        return False
    route = destination.selected[0]
    config = route.neighbour.interface.config
    least = min(destination.metric, *(each.metric for each in blocked))
    return config.wireless and route.metric - least < 2 * config.cost


def loyalty(route: Route) -> int:
    """How much better another route may be, before it replaces the selected one."""
    config = route.neighbour.interface.config
    return config.cost // 4 if config.wireless else 0
