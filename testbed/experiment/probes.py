"""Starts the test packets."""

import numpy as np

from testbed.experiment.network import Network
from testbed.experiment.packets.data_traffic import Traffic, every_pair_in_turn, pairs_by_demand
from testbed.scenario.plan import Plan

_LEAD = 3  # hellos from the first test packet until anything is measured


def keep_probes_flowing(network: Network, plan: Plan) -> None:
    """Routers may watch the traffic, so it flows at rest too, and long before a failure."""
    if plan.scenario.probes and not network.traffic:
        rng = np.random.default_rng(plan.scenario.seed)
        size = len(plan.topology.nodes)
        pairs = pairs_by_demand(plan.demand, rng) if plan.demand else every_pair_in_turn(size, rng)
        network.traffic = Traffic(pairs, plan.scenario.probes, network.now())
        network.advance(network.now() + _LEAD * plan.timers.hello)
