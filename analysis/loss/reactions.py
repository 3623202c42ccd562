"""When the routers at the ends of a fault first reacted to it, and what was lost until then."""

from typing import NamedTuple

import numpy as np

from analysis.loss.broken_paths import replay_stages
from analysis.loss.fates import THROUGH_FAILED
from analysis.loss.history import History
from analysis.network.destinations import DEFAULT
from analysis.network.forwarding import NO_ROUTE, Changes, Codes, Forwarding
from analysis.network.hops import LANE


class Reaction(NamedTuple):
    """The first change that a router made to a route which an event had cut."""

    event: int  # Its position in the timeline.
    router: int
    time: float | None  # None if it made no change for as long as the fault lasted.
    destinations: Codes  # Those of all its routes that were cut.


def reactions_in(history: History) -> list[Reaction]:
    """List one for each event, and each running router that had routes into that fault."""
    changes = history.changes
    routes = history.routes.copy()
    state = history.links.state()
    usable = [state.usable()]
    failed = []
    for event in history.events:
        usable.append(state.after([event]).usable())
        failed.append(state.failed_routers)
    found = []
    for position, event in enumerate(history.events):
        routes.apply(changes, np.nextafter(event.at, -np.inf))
        cut = usable[position] & ~usable[position + 1]
        for router in set(np.nonzero(cut)[1].tolist()).difference(failed[position]):
            lanes, neighbours = np.nonzero(cut[:, router])
            destinations = _routed_by(routes, router, set((lanes * LANE + neighbours).tolist()))
            mended = (
                later.at
                for later, works in zip(history.events, usable[1:], strict=True)
                if later.at > event.at and works[lanes, router, neighbours].all()
            )
            is_during = (event.at <= changes.time) & (changes.time < next(mended, np.inf))
            own = np.flatnonzero(is_during & (changes.router == router))
            times = changes.time[own[np.isin(changes.destination[own], destinations)]]
            if len(destinations):
                first = float(times[0]) if len(times) else None
                found.append(Reaction(position, router, first, destinations))
    return found


def lost_unnoticed(history: History, until: float) -> float:
    """Return the path-seconds that went into a fault at a router which had not yet reacted.

    A router that has reacted may go on using the fault for other routes, until it has better ones.
    That is repair, so the replay takes those routes away.
    """
    reactions = reactions_in(history)
    times = [np.inf if each.time is None else each.time for each in reactions]
    until = min(until, max(times, default=0.0))
    withdrawn = [
        (each.time, each.router, destination, NO_ROUTE)
        for each in reactions
        if each.time is not None and each.time < until
        for destination in each.destinations.tolist()
    ]
    changes = Changes.joined([Changes.of(withdrawn), history.changes.until(until)])
    order = np.argsort(changes.time, kind="stable")
    changes = Changes._make(column[order] for column in changes)
    starts = [event.at for event in history.events]
    curve = replay_stages(history.routes.copy(), changes, starts, history.reaches())
    return float(curve.area(until)[THROUGH_FAILED])


def _routed_by(routes: Forwarding, router: int, hops: set[int]) -> Codes:
    column = routes.table[:, router]
    codes = [code for code in set(column.tolist()) if hops.intersection(routes.members(code))]
    rows = np.flatnonzero(np.isin(column, codes))
    return np.where(rows == len(column) - 1, DEFAULT, rows).astype(np.int32)
