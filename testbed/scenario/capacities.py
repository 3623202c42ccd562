"""Checks the capacities that a scenario states, and gives test packets queues to match."""

import logging

import numpy as np

from analysis.network.capacity import PacketWorth
from analysis.network.conditions import FULL_PACKET, Conditions
from analysis.network.demand import Demand
from analysis.network.forwarding import Forwarding
from analysis.network.hops import Direction, cell, neighbour_of
from analysis.network.offered_load import offered_load
from analysis.network.run_map import RunMap
from analysis.network.state import NetworkState
from testbed.scenario.settings import Scenario
from topologies import InputError

# Beyond these shares of a capacity on the fullest link, it is hardly in the unit of the demands.
_MOST_LOAD = 100.0
_HIGH_LOAD = 3.0
_LOW_LOAD = 0.002
_LEAST_PACKETS = 5  # A slower queue, in packets a second, would hold hellos back for minutes.
_UNIT = "capacities must be in the unit of the demands"


def with_queues(
    conditions: dict[Direction, Conditions],
    scenario: Scenario,
    run_map: RunMap,
    demand: Demand | None,
) -> dict[Direction, Conditions]:
    """Give each link the rate at which the test packets fill it just as the demands would."""
    capacities = {way: each.capacity for way, each in conditions.items() if each.capacity}
    if not capacities:
        return conditions
    if not demand:
        raise InputError(
            "links.capacity needs demands to set against it; give traffic, as in --traffic demands"
        )
    _check_unit(capacities, run_map, demand)
    if not scenario.probes:
        return conditions
    packet = PacketWorth.of(demand, scenario.probes, scenario.links.packet_size or FULL_PACKET)
    if (fewest := min(capacities.values()) / packet.demand_seconds) < _LEAST_PACKETS:
        raise InputError(
            f"links.capacity: the narrowest link would pass {fewest:.2g} test packets a second, "
            f"and needs {_LEAST_PACKETS}; raise probes, or leave them out"
        )
    queued = dict(conditions)
    for way, capacity in capacities.items():
        if capacity < demand.total:
            rate = min(packet.rate_for(capacity), conditions[way].rate or np.inf)
            queued[way] = conditions[way]._replace(rate=rate)
    return queued


def _check_unit(capacities: dict[Direction, float], run_map: RunMap, demand: Demand) -> None:
    state = NetworkState(run_map)
    routes = Forwarding.shortest(state.costs(), demand.gateways)
    offered = offered_load(routes, demand.sent, np.ones(run_map.costs.shape))

    def utilisation(way: Direction) -> float:
        router, hop = way
        sent = offered[cell(router, neighbour_of(hop))] * run_map.share(way)
        return float(sent / capacities[way])

    fullest = max(map(utilisation, capacities))
    finding = f"on shortest paths the fullest link carries {fullest:.3g} times its capacity"
    if fullest > _MOST_LOAD:
        raise InputError(f"links.capacity: {finding}; {_UNIT}, which add up to {demand.total:,g}")
    if fullest > _HIGH_LOAD or 0 < fullest < _LOW_LOAD:
        logging.getLogger("loadmesh").warning("%s: %s; %s", run_map.topology.name, finding, _UNIT)
