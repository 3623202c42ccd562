"""Intervals of traffic over fixed random shortest paths, for maps too large to run Babel on."""

import copy
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from agents.abc.sketch import DEFAULT_PRECISION, Sketch
from analysis.abc.activity import Activity
from analysis.arrays import Floats, Indices
from analysis.centrality.graphs.compact import Arcs, Compact
from analysis.centrality.graphs.search import explore, room_for
from analysis.compiled import compiled
from analysis.parallel import over_roots
from topologies import InputError, Topology

__all__ = ["Interval", "SimulatedTraffic"]

MAX_NODES = 30_000  # next hops take 2 × nodes² octets, twice over
Trees = NDArray[np.int16]


class Interval:
    """The flows that passed each router in one interval of simulated traffic.

    Get one from `SimulatedTraffic.interval`. Routers are positions in the map's `nodes`.

    >>> import numpy as np
    >>> from loadmesh import abc, read_map
    >>> line, rng = read_map("line:5"), np.random.default_rng(0)
    >>> interval = abc.SimulatedTraffic(line).interval(abc.Activity(), 1000, rng)
    >>> interval.exact.tolist(), interval.estimates([2]).round().tolist()
    ([0, 6, 8, 6, 0], [8.0])
    """

    def __init__(self, starts: Indices, pairs: Indices, exits: Indices, precision: int) -> None:
        self._starts = starts
        self._pairs = pairs
        self._exits = exits
        self._precision = precision

    @property
    def exact(self) -> Indices:
        """The true number of distinct flows that each router forwarded."""
        return np.diff(self._starts)

    def estimates(self, routers: Iterable[int]) -> Floats:
        """Return what the counters of these routers would read."""
        return np.array([self._estimate(self._pairs[self._span(router)]) for router in routers])

    def link_estimates(self, router: int) -> dict[int, float]:
        """Return the router's count for each link that carried anything, by neighbour."""
        pairs = self._pairs[self._span(router)]
        exits = self._exits[self._span(router)]
        order = np.argsort(exits, kind="stable")
        neighbours, starts = np.unique(exits[order], return_index=True)
        groups = np.split(pairs[order], starts[1:])
        return {int(n): self._estimate(group) for n, group in zip(neighbours, groups, strict=False)}

    def _span(self, router: int) -> slice:
        return slice(self._starts[router], self._starts[router + 1])

    def _estimate(self, pairs: Indices) -> float:
        sketch = Sketch(self._precision)
        sketch.add_numbers(pairs.tolist())
        return sketch.estimate


class SimulatedTraffic:
    """Sends traffic over a map without running a routing protocol.

    Each pair keeps one of its shortest paths, drawn at random. The paths to one destination form
    a tree, as they do when each router chooses a next hop.

    Args:
        topology: The map, of 30,000 nodes at most.
        seed: Fixes the paths.

    >>> import numpy as np
    >>> from loadmesh import abc, read_map
    >>> line, rng = read_map("line:5"), np.random.default_rng(0)
    >>> after_failure = abc.SimulatedTraffic(line).without([0])
    >>> after_failure.interval(abc.Activity(), 1000, rng).exact.tolist()
    [0, 0, 4, 4, 0]
    """

    def __init__(self, topology: Topology, seed: int = 0) -> None:
        if len(topology.nodes) > MAX_NODES:
            raise InputError(f"{topology.name} has more than the limit of {MAX_NODES:,} nodes")
        self._graph = Compact.of(topology, "weight")
        self._seed = seed
        self._failed = np.zeros(len(topology.nodes), bool)
        self._usual = self._detours = self._plant_trees()

    def without(self, routers: Collection[int]) -> "SimulatedTraffic":
        """Return the network after these routers have failed. Only paths through them change."""
        after = copy.copy(self)
        after._failed = self._failed.copy()
        after._failed[list(routers)] = True
        after._detours = after._plant_trees()
        return after

    def interval(
        self,
        activity: Activity,
        transactions: int,
        rng: np.random.Generator,
        precision: int = DEFAULT_PRECISION,
    ) -> Interval:
        """Send one interval's packets, and return what each router saw of them.

        Args:
            activity: Who talks to whom.
            transactions: The number of packets.
            rng: Draws the packets.
            precision: The precision of each router's `Sketch`.
        """
        return self.carry(*activity.draw(len(self._failed), transactions, rng), precision)

    def carry(
        self, sources: Indices, destinations: Indices, precision: int = DEFAULT_PRECISION
    ) -> Interval:
        """Send these packets, which must be sorted by destination, as one interval."""
        visits = _walk(self._usual, self._detours, self._failed, sources, destinations)
        return Interval(*visits, precision)

    def _plant_trees(self) -> Trees:
        graph = self._graph
        size = len(self._failed)
        alive = ~(self._failed[graph.tails] | self._failed[graph.heads])
        costs = graph.costs[alive] if len(graph.costs) else graph.costs
        arcs = Arcs.of(size, graph.tails[alive], graph.heads[alive], costs, both=True)
        trees = np.full((size, size), -1, np.int16)
        over_roots(lambda roots: _plant(arcs, roots, self._seed % 2**31, trees), size)
        return trees


@compiled
def _plant(graph: Arcs, roots: Indices, seed: int, trees: Trees) -> None:
    search = room_for(graph)
    paths = np.empty(len(trees))
    for root in roots:
        np.random.seed((seed * 1_000_003 + root) % 2**32)
        paths[:] = 0.0
        paths[root] = 1.0
        for step in range(explore(graph, root, search)):
            near = search.near[step]
            far = search.far[step]
            first = paths[far] == 0
            paths[far] += paths[near]
            # Each next hop is kept with a chance in proportion to the paths through it.
            if first or np.random.random() * paths[far] < paths[near]:
                trees[root, far] = near


@compiled
def _walk(
    usual: Trees, detours: Trees, failed: NDArray[np.bool_], sources: Indices, destinations: Indices
) -> tuple[Indices, Indices, Indices]:
    """Twice over the distinct pairs: to count each router's visits, then to file them."""
    size = len(failed)
    places = np.zeros(size + 2, np.int32)
    pairs = exits = np.empty(0, np.int32)
    for filing in (False, True):
        last_seen = np.full(size, -1, np.int32)
        for row in range(len(sources)):
            source = sources[row]
            destination = destinations[row]
            if last_seen[source] == destination or failed[source] or failed[destination]:
                continue
            last_seen[source] = destination
            tree = usual[destination]
            router = tree[source]
            while router >= 0 and not failed[router]:
                router = tree[router]
            if router >= 0:
                tree = detours[destination]
            router = tree[source]
            while router >= 0 and router != destination:
                if filing:
                    place = places[router + 1]
                    pairs[place] = source * size + destination
                    exits[place] = tree[router]
                places[router + 2 - filing] += 1
                router = tree[router]
        if not filing:
            places = np.cumsum(places).astype(np.int32)
            pairs = np.empty(places[-1], np.int32)
            exits = np.empty(places[-1], np.int32)
    return places[:-1], pairs, exits
