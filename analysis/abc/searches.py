"""Finding the routers of highest ABC by walking the network (the paper's section 4.3)."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from analysis.abc.simulated import Interval
from topologies import InputError, Topology

__all__ = ["STRATEGIES", "Vantage", "search"]

STRATEGIES = ("RW", "RW-1x", "BN", "BN-1x", "BCN")


class Vantage:
    """All that a search can learn by visiting a router. It is asked about no other."""

    def __init__(self, topology: Topology, interval: Interval) -> None:
        self._adjacency, self._interval = topology.adjacency, interval
        self.count: Callable[[int], float] = functools.cache(lambda r: interval.estimates([r])[0])
        self.links: Callable[[int], dict[int, float]] = functools.cache(self._links)

    def stubs(self, router: int) -> set[int]:
        """Its neighbours that have no other link."""
        return {n for n in self._adjacency[router] if len(self._adjacency[n]) == 1}

    def _links(self, router: int) -> dict[int, float]:
        return dict.fromkeys(self._adjacency[router], 0.0) | self._interval.link_estimates(router)


def search(
    vantage: Vantage, strategy: str, seeds: list[int], rng: np.random.Generator
) -> Iterator[list[int]]:
    """At the seeds and after each hop, the routers visited so far, the highest count first."""
    if strategy not in STRATEGIES:
        raise InputError(f"the strategies are {', '.join(STRATEGIES)}, not {strategy!r}")
    visited, current = dict.fromkeys(seeds), list(seeds)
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
        walkers, current = current, []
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
