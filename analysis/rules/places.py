"""Where paths are stuck, since when, and how to say so."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from analysis.loss.broken_paths import CAUSES
from analysis.loss.dead_ends import DeadEnd
from analysis.loss.fates import THROUGH_FAILED
from analysis.network.forwarding import Changes
from analysis.network.routes import destination_name
from analysis.network.run_map import RunMap


@dataclass(frozen=True)
class Stuck:
    """A place at which paths were still broken."""

    router: str
    destination: str
    to_prefix: bool  # Whether they lead to a further prefix of that router, and not to its address.
    cause: str  # one of CAUSES
    next_hops: list[str]  # the one that cannot be reached, or the rest of the loop
    since: float  # seconds after the failure
    paths: int
    last_lines: list[str] | None  # of the router's daemon; None if no log was kept


def stuck_at(
    run_map: RunMap,
    end: DeadEnd,
    paths: int,
    changes: Changes,
    last_event: float,
    logs: Mapping[int, list[str]],
) -> Stuck:
    """`changes` are those that have led to this dead end."""
    is_stale = end.fate == THROUGH_FAILED
    deciding = np.isin(changes.router, end.routers[:1] if is_stale else end.routers)
    times = changes.time[deciding & (changes.destination == end.destination)]
    since = float(times.max(initial=last_event if is_stale else 0.0))
    router, *rest = (run_map.topology.nodes[each] for each in end.routers)
    owner = int(run_map.destinations.owners[end.destination])
    destination = destination_name(run_map, owner)
    is_prefix = owner != end.destination
    last_lines = logs.get(end.routers[0])
    return Stuck(router, destination, is_prefix, CAUSES[end.fate], rest, since, paths, last_lines)


def describe_place(label: Callable[[str], str], place: Stuck) -> str:
    router = label(place.router)
    destination = "a prefix of " * place.to_prefix + label(place.destination)
    hops = [label(hop) for hop in place.next_hops]
    if place.cause == "no_route":
        state = f"has had no route to {destination}"
    elif place.cause == "loop":
        state = f"has sent traffic for {destination} in a circle through {', '.join(hops)}"
    else:
        state = f"has sent traffic for {destination} into the failure, towards {hops[0]},"
    return f"Router {router} {state} since {place.since:z.1f} s after the failure began"
