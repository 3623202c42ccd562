"""A trial's faults, reactions and route changes, in order of time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.arrays import Flags
from analysis.loss.history import History
from analysis.loss.reactions import reactions_in
from analysis.network.demand import Demand
from analysis.network.events import Event
from analysis.network.forwarding import Changes
from analysis.network.routes import destination_label, router_label
from analysis.network.run_map import RunMap
from analysis.phrases import count, listing

# Route changes are told together while no pause is longer than this, and the whole is short.
_PAUSE = 0.02
_LONGEST_BURST = 0.25
_MOST_BURSTS = 400  # On a longer trial, each covers more time.
_NAMED = 4


@dataclass(frozen=True)
class Entry:
    """`time` is in seconds since the first fault."""

    time: float
    kind: Literal["fault", "reaction", "routes", "healed", "broken", "message"]
    text: str


def timeline_of(history: History, paths: Demand) -> list[Entry]:
    run_map = history.links.map
    entries = [Entry(each.at, "fault", describe_event(run_map, each)) for each in history.events]
    entries += _reactions(history)
    entries += _routes_and_paths(history, paths)
    return sorted(entries, key=lambda entry: entry.time)


def describe_event(run_map: RunMap, event: Event) -> str:
    def name_link(position: int, number: int) -> str:
        link = run_map.links[number]
        a = event.senders[position] if event.senders else link.a
        ends = (router_label(run_map, each) for each in (a, link.a + link.b - a))
        is_one_of_several = len(run_map.between(link.a, link.b)) > 1
        return (">" if event.senders else "~").join(ends) + f"#{link.lane + 1}" * is_one_of_several

    places = [f"router {router_label(run_map, router)}" for router in event.routers]
    places += [f"link {name_link(*each)}" for each in enumerate(event.links)]
    settings = dict.fromkeys(f"{each.key} {each.value}" for each in event.alterations)
    undone = [f"the {fault.name} ends" for fault in event.undoes]
    effect = listing(settings) or listing(undone) or event.action.summary
    return f"{event.action.name} {listing(places, _NAMED)}: {effect}"


def _reactions(history: History) -> Iterator[Entry]:
    for position, router, time, destinations in reactions_in(history):
        name = router_label(history.links.map, router)
        cut_at = history.events[position].at
        routes = count(len(destinations), "route")
        if time is None:
            yield Entry(cut_at, "reaction", f"{name} keeps {routes} into this fault while it lasts")
        else:
            text = f"{name} first reacts, {time - cut_at:.3f} s after a fault cut {routes} there"
            yield Entry(time, "reaction", text)


def _routes_and_paths(history: History, paths: Demand) -> Iterator[Entry]:
    run_map = history.links.map
    routes = history.routes.copy()
    changes = history.changes
    was_broken = np.zeros(routes.table.shape, bool)
    starts = [event.at for event in history.events]
    stages = zip(starts, [*starts[1:], np.inf], history.reaches(paths), strict=True)
    first = 0
    for start, end, reach in stages:
        stop = int(np.searchsorted(changes.time, end))
        nothing = Changes.of([])
        for burst in (nothing, *_bursts(Changes._make(c[first:stop] for c in changes))):
            routes.apply(burst)
            time = float(burst.time.max(initial=start))
            if burst is not nothing:
                yield Entry(time, "routes", _describe_changes(run_map, burst))
            is_broken = reach.broken_by_pair(routes) > 0
            left = f"; {is_broken.sum():,} broken now"
            if (broke := is_broken & ~was_broken).any():
                yield Entry(time, "broken", f"{_describe_paths(run_map, broke)} broke{left}")
            if (healed := was_broken & ~is_broken & (reach.weights > 0)).any():
                yield Entry(time, "healed", f"{_describe_paths(run_map, healed)} healed{left}")
            was_broken = is_broken
        first = stop


def _bursts(changes: Changes) -> Iterator[Changes]:
    times = changes.time.tolist()
    is_crowded = np.count_nonzero(np.diff(changes.time) > _PAUSE) > _MOST_BURSTS
    least = (times[-1] - times[0]) / _MOST_BURSTS if is_crowded else 0.0
    first = 0
    for stop in range(1, len(times) + 1):
        if stop < len(times):
            length = times[stop] - times[first]
            is_over = times[stop] - times[stop - 1] > _PAUSE or length > _LONGEST_BURST
            if not is_over or length < least:
                continue
        yield Changes._make(column[first:stop] for column in changes)
        first = stop


def _describe_changes(run_map: RunMap, burst: Changes) -> str:
    busiest = Counter(burst.router.tolist()).most_common()
    routers = listing((router_label(run_map, router) for router, _ in busiest), _NAMED)
    return f"{count(len(burst.time), 'route change')} at {routers}"


def _describe_paths(run_map: RunMap, marked: Flags) -> str:
    rows = np.flatnonzero(marked.any(axis=1)).tolist()
    sources = np.flatnonzero(marked.any(axis=0)).tolist()
    origins = listing((router_label(run_map, source) for source in sources), _NAMED)
    names = (destination_label(run_map, run_map.destinations.in_row(row)) for row in rows)
    ends = listing(dict.fromkeys(names), _NAMED)
    return f"{count(int(marked.sum()), 'path')} from {origins} to {ends}"
