"""The traffic that each failure on a map breaks, and what has no way round."""

from typing import NamedTuple

import numpy as np

from agents.centrality.record import urgency
from analysis.arrays import Flags, Floats
from analysis.centrality.route_load import RouteLoad
from analysis.network.splits import WeakSpots, weak_spots
from topologies import Topology


class Stakes(NamedTuple):
    """What a failure breaks and routing can repair. In each array, [u, v] is what u sends to v."""

    link: Floats  # when their link fails
    router: Floats  # when v fails
    has_way_round: Flags

    @classmethod
    def of(cls, topology: Topology, load: RouteLoad) -> "Stakes":
        has_way_round = np.ones(load.link.shape, bool)
        for a, b in without_detour(topology).links:
            has_way_round[a, b] = has_way_round[b, a] = False
        # Behind the only link to somewhere, there may still be another gateway.
        return cls(np.where(has_way_round, load.link, load.detour), load.detour, has_way_round)

    def urgency(self, router: int, neighbours: list[int]) -> float:
        link, dead, ways = (each[neighbours, router].sum() for each in self)
        return urgency(link, dead, has_way_round=bool(ways))


def without_detour(topology: Topology) -> WeakSpots:
    """Find a map's weak spots. A link whose end names several interfaces has a parallel one."""
    links = enumerate(topology.links)
    named_twice = {number for number, link in links if max(map(len, link.interfaces)) > 1}
    return weak_spots(topology, doubled=topology.doubled | named_twice)
