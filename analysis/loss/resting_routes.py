"""What the routes are like while nothing fails: how often they move, and how long they are."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.loss.broken_paths import Reach
from analysis.loss.history import History
from analysis.network.demand import Demand
from analysis.network.forwarding import NO_ROUTE, Forwarding, distances
from analysis.network.offered_load import offered_load
from analysis.network.run_map import RunMap

_MOMENTS = 8  # Routes that change are looked at so often in the window.


class RestingRoutes(NamedTuple):
    changes: int
    stretch: float | None  # The mean cost of the working paths, over that of the shortest.
    missing: int | None  # The routes to further prefixes that a router never had; None without any.


def resting_routes(
    history: History, run_map: RunMap, window: float, demand: Demand | None
) -> RestingRoutes:
    reach = next(history.reaches(demand))
    lengths = distances(reach.costs)
    to_gateways = lengths[:, reach.gateways].min(axis=1, initial=np.inf)
    shortest = np.vstack([lengths.T, to_gateways])[run_map.destinations.owners]
    shortest[reach.weights == 0] = 0.0
    forwarding = history.routes.copy()
    moments = _MOMENTS if len(history.changes.time) else 1
    used = least = 0.0
    for moment in (np.arange(moments) + 0.5) * window / moments:
        forwarding.apply(history.changes, moment)
        sent = _delivered(reach, forwarding)
        passing = reach.passable.astype(np.float64)
        used += float((offered_load(forwarding, sent, passing) * run_map.costs).sum())
        least += float((sent * shortest).sum())
    stretch = round(used / least, 9) if least else None
    return RestingRoutes(len(history.changes.time), stretch, _missing(history))


def _delivered(reach: Reach, forwarding: Forwarding) -> Floats:
    return np.where(reach.broken_by_pair(forwarding) > 0, 0.0, reach.weights)


def _missing(history: History) -> int | None:
    destinations = history.routes.destinations
    if not destinations.has_further:
        return None
    never = (history.routes.table == NO_ROUTE) & (next(history.reaches()).weights > 0)
    never[history.changes.destination, history.changes.router] = False
    return int(never[destinations.further].sum())
