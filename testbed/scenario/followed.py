"""Brings a map's routing marks into a form that a run's daemons can follow, and says what is left.

A run has one area, gateways that are all alike, and Babel's metric of 16 bits.
"""

from dataclasses import replace

import networkx as nx

from analysis.network.paths.layers import Layers, cables_of
from topologies import Link, Topology
from topologies.links import Strand
from topologies.routing_marks import DRAINED, ISIS_LEVEL, OSPF_AREA, default_route_of

_MOST_ROUNDING = 0.05


def as_run(topology: Topology, *, has_gateways: bool) -> Topology:
    layers = Layers(topology, cables_of(topology))
    closed = {router for router, is_transit in enumerate(layers.is_transit) if not is_transit}
    notes = []
    if not layers.is_flat:
        notes.append("a run has one area, so its paths may cross the map's areas or levels freely")
    if closed:
        notes.append(f"in a run, {len(closed)} router(s) without transit carry it as a last resort")
    topology = _with_last_resorts(topology, closed)
    routes = {
        node: default_route_of(topology.node_attributes.get(node, {})) for node in topology.gateways
    }
    gateways = topology.gateways
    if has_gateways and len(set(routes.values())) > 1:
        best = min(routes.values())
        gateways = tuple(n for n, route in routes.items() if route == best or route.type == 1)
        if spare := len(routes) - len(gateways):
            notes.append(f"left out {spare} spare gateway(s), which do not take over in a run")
        if len({routes[node] for node in gateways}) > 1:
            notes.append("in a run, the gateways' metrics are all alike")
    if topology.states_both_costs and (error := _rounding(topology)) > _MOST_ROUNDING:
        notes.append(
            f"Babel's metric has too few bits for these costs, and is up to {error:.0%} off"
        )
    return replace(
        topology,
        links=topology.links if layers.is_flat else tuple(map(_in_one_area, topology.links)),
        gateways=gateways,
        node_attributes={},
        notes=(*topology.notes, *notes),
    )


def _with_last_resorts(topology: Topology, closed: set[int]) -> Topology:
    """Give the ways out of drained routers a cost just above that of any other path.

    Their own costs, beside which Babel's metric could not tell the others apart, do the same.
    """

    def is_last_resort(router: int, cost: float) -> bool:
        return router in closed or (topology.states_both_costs and cost >= DRAINED)

    ways = [
        (link[:2], cost, is_last_resort(router, cost))
        for link in topology.links
        for strand in link.strands
        for router, cost in zip(link[:2], strand.costs, strict=True)
    ]
    usual = nx.MultiGraph(
        [(*ends, {"weight": cost}) for ends, cost, is_last in ways if not is_last]
    )
    if len(usual.edges) in (0, len(ways)):
        return topology
    least = min(cost for _, cost, is_last in ways if not is_last)
    dear = nx.maximum_spanning_tree(usual).size("weight") + least

    def price(router: int, cost: float) -> float:
        if not is_last_resort(router, cost):
            return cost
        return float(dear + cost if cost < DRAINED else dear)  # Its own traffic keeps its way.

    def priced(link: Link, strand: Strand) -> Strand:
        there, back = map(price, link[:2], strand.costs)
        return strand._replace(cost=there, cost_back=back)

    links = (link.with_strands([priced(link, s) for s in link.strands]) for link in topology.links)
    return replace(topology, links=tuple(links))


def _rounding(topology: Topology) -> float:
    """Return by what share Babel's costs are out of proportion, at most."""
    pairs = zip(topology.costs_both_ways, topology.babel_costs_both_ways, strict=True)
    factors = [whole / cost for ways in pairs for cost, whole in zip(*ways, strict=True)]
    return max(factors) / min(factors) - 1


def _in_one_area(link: Link) -> Link:
    def unmarked(strand: Strand) -> Strand:
        stated = (strand.attributes or {}).items()
        return strand._replace(
            attributes={k: v for k, v in stated if k not in (OSPF_AREA, ISIS_LEVEL)}
        )

    return link.changed(strands=list(map(unmarked, link.strands)))
