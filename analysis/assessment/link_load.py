"""The share of all traffic that each link carries, with some routers and links out of order."""

from collections.abc import Iterable

import numpy as np

from analysis.arrays import Floats
from analysis.assessment.parts import FailingPart, Inventory
from analysis.centrality.graphs.compact import Arcs
from analysis.centrality.graphs.spread import NodeTraffic, spread
from analysis.network.demand import Demand


def link_load(inventory: Inventory, demand: Demand, failed: Iterable[FailingPart] = ()) -> Floats:
    """Return both directions together, for each of the map's links with its parallel ones."""
    topology = inventory.topology
    size = len(inventory.topology.nodes)
    ends = np.array(inventory.strands)
    works = np.ones(len(inventory.strands), bool)
    for part in failed:
        works[list(part.strands)] = False
        works &= ~np.isin(ends, part.routers).any(axis=1)
    links = np.unique([topology.adjacency[a][b] for a, b in ends[works].tolist()]).astype(np.intp)
    a, b = np.array([link[:2] for link in topology.links], np.int32)[links].T
    there, back = np.array(topology.costs_both_ways)[links].T
    # The search starts at the destination, so each arc runs against the traffic. One more node
    # stands for the world behind the gateways.
    gateways = np.array(demand.gateways, np.int32)
    tails = np.concatenate([b, a, np.full(len(gateways), size, np.int32)])
    costs = np.concatenate([there, back, np.full(len(gateways), there.min(initial=1.0))])
    arcs = Arcs.of(size + 1, tails, np.concatenate([a, b, gateways]), costs, both=False)
    destinations = np.flatnonzero(demand.sent.any(axis=1)).astype(np.int32)
    traffic = NodeTraffic(
        np.pad(demand.sent, ((0, 0), (0, 1))), np.ones(size + 1), np.ones(size + 1)
    )
    _, carried = spread(arcs, traffic, destinations, len(tails))
    load = np.zeros(len(topology.links))
    load[links] = (carried[: len(a)] + carried[len(a) : 2 * len(a)]) / demand.total
    return load
