"""Finds the routers with the most flows by walking the network (section 4.3 of Ozkaya et al.)."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from analysis.abc.simulated import Interval
from topologies import InputError, Topology

__all__ = ["STRATEGIES", "Vantage", "search"]

STRATEGIES = ("RW", "RW-1x", "BN", "BN-1x", "BCN")


class Vantage:
    """All that a search can learn by visiting a router.

    Args:
        topology: The map.
        interval: The traffic that the routers have counted.

    Attributes:
        count: Given a router, returns the flows that it counted.
        links: Given a router, returns the flows that it counted towards each neighbour.

    >>> import numpy as np
    >>> from loadmesh import abc, read_map
    >>> line, rng = read_map("line:5"), np.random.default_rng(0)
    >>> interval = abc.SimulatedTraffic(line).interval(abc.Activity(), 1000, rng)
    >>> round(abc.Vantage(line, interval).count(2))
    8
    """

    def __init__(self, topology: Topology, interval: Interval) -> None:
        self._adjacency = topology.adjacency
        self._interval = interval
        self.count: Callable[[int], float] = functools.cache(lambda r: interval.estimates([r])[0])
        self.links: Callable[[int], dict[int, float]] = functools.cache(self._links)

    def stubs(self, router: int) -> set[int]:
        """Return the router's neighbours that have no other link."""
        return {n for n in self._adjacency[router] if len(self._adjacency[n]) == 1}

    def _links(self, router: int) -> dict[int, float]:
        return dict.fromkeys(self._adjacency[router], 0.0) | self._interval.link_estimates(router)


def search(
    vantage: Vantage, strategy: str, seeds: list[int], rng: np.random.Generator
) -> Iterator[list[int]]:
    """Look for the routers with the most flows, by walking along busy links.

    Args:
        vantage: What the routers tell a visitor.
        strategy: How the walkers step. "RW" takes a random link, a busy one more often. "BN" takes
            the busiest link. With "-1x" after either, routers with one link are avoided. "BCN"
            pools the links of all walkers, and takes the busiest of those.
        seeds: The routers at which the walkers start.
        rng: Makes the random choices.

    Returns:
        An iterator. At the start and after each hop, it gives the routers visited so far, the
        busiest first.

    >>> import numpy as np
    >>> from loadmesh import abc, read_map
    >>> line, rng = read_map("line:5"), np.random.default_rng(0)
    >>> interval = abc.SimulatedTraffic(line).interval(abc.Activity(), 1000, rng)
    >>> *_, visited = abc.search(abc.Vantage(line, interval), "BN", [0], rng)
    >>> visited[0]
    2
    """
    if strategy not in STRATEGIES:
        raise InputError(f"the strategies are {', '.join(STRATEGIES)}, not {strategy!r}")
    visited = dict.fromkeys(seeds)
    current = list(seeds)
    while current:
        yield sorted(visited, key=vantage.count, reverse=True)
        if strategy == "BCN":
            offers: dict[int, float] = {}
            for router in current:
                for neighbour, count in vantage.links(router).items():
                    if neighbour not in visited:
                        offers[neighbour] = max(count, offers.get(neighbour, 0.0))
            current = _best(offers, len(seeds), rng)
            visited |= dict.fromkeys(current)
            continue
        walkers = current
        current = []
        for router in walkers:
            barred = vantage.stubs(router) if strategy.endswith("-1x") else set()
            links = vantage.links(router).items()
            offers = {n: count for n, count in links if n not in visited and n not in barred}
            step = _best(offers, 1, rng) if strategy.startswith("BN") else _by_chance(offers, rng)
            visited |= dict.fromkeys(step)
            current += step


def _best(offers: dict[int, float], count: int, rng: np.random.Generator) -> list[int]:
    shuffled: list[int] = rng.permutation(list(offers)).tolist()
    return sorted(shuffled, key=offers.__getitem__, reverse=True)[:count]


def _by_chance(offers: dict[int, float], rng: np.random.Generator) -> list[int]:
    if not offers:
        return []
    weights = np.array(list(offers.values()))
    return [int(rng.choice(list(offers), p=weights / weights.sum() if weights.any() else None))]
