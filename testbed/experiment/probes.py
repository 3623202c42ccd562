"""Starts the test packets."""

import numpy as np

from agents.centrality.meter import MEMORY
from analysis.network.demand import Demand
from testbed.experiment.network import Network
from testbed.experiment.packets import patterns
from testbed.experiment.packets.data_traffic import Traffic
from testbed.scenario.plan import Plan

_LEAD = 3  # hellos from the first test packet until anything is measured


def keep_probes_flowing(network: Network, plan: Plan, occasion: int = 0) -> None:
    """Routers may watch the traffic, so it flows at rest too, and long before a failure.

    Traffic that starts on another `occasion` comes at other random times.
    """
    if plan.scenario.probes and not network.traffic:
        network.traffic = Traffic(_test_packets(plan, occasion), network.now())
        lead = _LEAD * plan.timers.hello
        if plan.scenario.measured_weights:
            lead = MEMORY * max(timers.update for timers in plan.arm_timers)
        network.advance(network.now() + lead)


def _test_packets(plan: Plan, occasion: int) -> patterns.Packets:
    scenario = plan.scenario
    size = len(plan.topology.nodes)
    if scenario.probe_pattern == "paced":
        rng = np.random.default_rng(scenario.seed)
        if plan.demand:
            pairs = patterns.pairs_by_demand(plan.demand, rng)
        else:
            pairs = patterns.every_pair_in_turn(size, rng)
        packets = patterns.paced(pairs, scenario.probes)
    else:
        rng = np.random.default_rng([scenario.seed, occasion])
        draw = patterns.poisson if scenario.probe_pattern == "poisson" else patterns.bursts
        packets = draw(plan.demand or Demand.between_all(np.ones(size)), scenario.probes, rng)
    destinations = plan.links.map.destinations
    if destinations.has_further:
        return patterns.to_all_prefixes(packets, destinations, rng)
    return packets
