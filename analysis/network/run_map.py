"""The links that a run lays. Each of a pair's parallel links is one of its own."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.babel.wire.message import Prefix
from analysis.network.destinations import Destinations
from analysis.network.families import IPV6, Family
from analysis.network.hops import LANE, Direction, Hop, cell, neighbour_of
from topologies import Topology
from topologies.link_marks import WIRE
from topologies.links import Strand


class RunLink(NamedTuple):
    a: int
    b: int
    lane: int
    medium: str
    strand: Strand  # This is what the map says of it.

    @property
    def directions(self) -> tuple[Direction, Direction]:
        return self.direction_from(self.a), self.direction_from(self.b)

    def direction_from(self, sender: int) -> Direction:
        return sender, (self.b if sender == self.a else self.a) + LANE * self.lane


class RunMap:
    """Numbers the links of a run: the map's, then its later ones, then the further parallel ones.

    `media` has the medium of each in that order. Without it, all are wires. `prefixes` has the
    number that each router announces beside its address.
    """

    def __init__(
        self,
        topology: Topology,
        media: Sequence[str] = (),
        prefixes: Sequence[int] = (),
        family: Family = IPV6,
    ) -> None:
        self.topology = topology
        self.family = family
        self.size = len(topology.nodes)
        self.prefixes = list(prefixes) or [0] * self.size
        self.destinations = Destinations(self.size, prefixes)
        pairs = topology.ever.links
        laid = [(link, 0) for link in pairs]
        laid += [(link, lane) for link in pairs for lane in range(1, len(link.strands))]
        self.links = [
            RunLink(link.a, link.b, lane, medium, link.strands[lane])
            for (link, lane), medium in zip(laid, media or [WIRE] * len(laid), strict=True)
        ]
        self.lanes = 1 + max((link.lane for link in self.links), default=0)
        # By router, the number of the link behind each of its hops.
        self.exits: list[dict[Hop, int]] = [{} for _ in topology.nodes]
        for number, link in enumerate(self.links):
            for router, hop in link.directions:
                self.exits[router][hop] = number

    @property
    def media(self) -> list[str]:
        return [link.medium for link in self.links]

    def further_prefixes(self, router: int) -> list[Prefix]:
        return self.family.further_prefixes(self.destinations, router)

    @cached_property
    def all_prefixes(self) -> list[Prefix]:
        """The prefix of each destination."""
        return self.family.all_prefixes(self.destinations)

    @cached_property
    def first_links(self) -> list[int]:
        """The numbers of the links that are there from the start."""
        neighbours = self.topology.adjacency
        return [number for number, link in enumerate(self.links) if link.b in neighbours[link.a]]

    @cached_property
    def ends(self) -> NDArray[np.int32]:
        return np.array([link[:2] for link in self.links], np.int32).reshape(-1, 2)

    @cached_property
    def cells(self) -> tuple[NDArray[np.int32], ...]:
        """By link and by its two directions, their indices in an array such as `costs`."""
        ways = np.array([link.directions for link in self.links], np.int32).reshape(-1, 2, 2)
        return cell(ways[:, :, 0], ways[:, :, 1])

    def by_cell(self, by_link: NDArray[Any]) -> NDArray[Any]:
        """Arrange values by link and direction in an array by lane, router and neighbour."""
        matrix = np.zeros(self.costs.shape, by_link.dtype)
        matrix[self.cells] = by_link
        return matrix

    def without_parallel_links(self) -> "RunMap":
        """Return it with only the cheapest of each pair's links."""
        pairs = self.topology.ever.links
        cheapest = (self.between(k.a, k.b)[k.strands.index(k.cheapest)] for k in pairs)
        media = [self.links[number].medium for number in cheapest]
        return RunMap(self.topology.without_parallel_links(), media)

    def link_at(self, direction: Direction) -> RunLink:
        router, hop = direction
        return self.links[self.exits[router][hop]]

    def between(self, a: int, b: int) -> list[int]:
        """List the numbers of the links between two routers, by lane."""
        hops = (b + LANE * lane for lane in range(self.lanes))
        return [self.exits[a][hop] for hop in hops if hop in self.exits[a]]

    def cost(self, direction: Direction) -> int:
        """Return what it costs to send that way, on Babel's scale."""
        link = self.link_at(direction)
        return self.topology.ever.babel_cost(link.strand.costs[direction[0] == link.b])

    @cached_property
    def costs(self) -> NDArray[np.int32]:
        """Each direction's `cost`, by lane, router and neighbour. It is 0 where no link is."""
        costs = np.zeros((self.lanes, self.size, self.size), np.int32)
        for direction in (each for link in self.links for each in link.directions):
            costs[cell(*direction)] = self.cost(direction)
        return costs

    def share(self, direction: Direction) -> float:
        """Return its part of what its router sends to that neighbour. The cheapest lanes share."""
        router, hop = direction
        if self.lanes == 1:
            return 1.0
        lanes = [self.links[number] for number in self.between(router, neighbour_of(hop))]
        costs = [self.cost(link.direction_from(router)) for link in lanes]
        return 1 / costs.count(min(costs)) if self.cost(direction) == min(costs) else 0.0


def cost_matrix(topology: Topology) -> NDArray[np.int32]:
    """Return Babel's cost from each router to each neighbour of a map, and elsewhere 0."""
    costs = np.zeros((len(topology.nodes),) * 2, np.int32)
    a, b = np.array([link[:2] for link in topology.links], np.intp).reshape(-1, 2).T
    both_ways = topology.ever.babel_costs_both_ways[: len(topology.links)]
    costs[a, b], costs[b, a] = np.array(both_ways, np.int32).reshape(-1, 2).T
    return costs
