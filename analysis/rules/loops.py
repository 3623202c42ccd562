"""Finds every circle that the routing tables ever formed, whether or not traffic entered it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from analysis.network.forwarding import Changes, Forwarding
from analysis.network.hops import neighbour_of


class Loop(NamedTuple):
    destination: int
    routers: tuple[int, ...]  # Each forwards to the next, and the last to the first.
    start: float
    end: float = math.inf


def loops_in(routes: Forwarding, changes: Changes) -> list[Loop]:
    """List them by their start. One that is gone in the moment at which it forms does not count."""
    table: list[list[int]] = routes.table.tolist()
    ended: list[Loop] = []
    lasting: dict[int, list[Loop]] = {}
    for time, router, destination, code in zip(*(each.tolist() for each in changes), strict=True):
        row = table[destination]
        row[router] = code
        next_routers = routes.neighbours(code)
        kept = []
        suspects = [router]
        for loop in lasting.pop(destination, ()):
            if router in loop.routers and _after(router, loop) not in next_routers:
                ended.append(loop._replace(end=time))
                # With several next hops, another circle may have run through the same routers.
                suspects += loop.routers
            else:
                kept.append(loop)
        for suspect in suspects:
            if not any(suspect in loop.routers for loop in kept):
                kept += [Loop(destination, each, time) for each in _circle(routes, row, suspect)]
        if kept:
            lasting[destination] = kept
    every = ended + [loop for loops in lasting.values() for loop in loops]
    return sorted((loop for loop in every if loop.end > loop.start), key=lambda loop: loop.start)


def _after(router: int, loop: Loop) -> int:
    return loop.routers[(loop.routers.index(router) + 1) % len(loop.routers)]


def _circle(routes: Forwarding, row: list[int], start: int) -> Iterator[tuple[int, ...]]:
    """Yield one way along the next hops that leads back to its start, if there is any."""
    seen = {start}
    paths: list[tuple[int, ...]] = [(start,)]
    while paths:
        path = paths.pop()
        for router in map(neighbour_of, routes.members(row[path[-1]])):
            if router == start:
                yield path
                return
            if router not in seen:
                seen.add(router)
                paths.append((*path, router))
