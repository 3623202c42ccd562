"""Sends modelled traffic for a while, and collects the flows that each router has counted."""

import itertools

import numpy as np

from analysis.arrays import Table
from analysis.network.hops import with_lanes_apart
from analysis.network.ports import port_number
from testbed.experiment.network import Network
from testbed.experiment.packets.data_traffic import IN_FLIGHT, Traffic, longest_flight
from testbed.experiment.packets.patterns import paced
from testbed.scenario.plan import Plan


def count_abc_windows(network: Network, plan: Plan, trial: int | None) -> dict[str, Table]:
    """Count flows while routes are at rest, when counting cannot distort a measurement of loss."""
    settings = plan.scenario.abc
    if settings is None:
        return {}
    activity = settings.model(plan.scenario.seed)
    size = len(plan.topology.nodes)
    routes = network.forwarding.snapshot()
    sent = []
    rows = []
    if network.traffic:  # the test packets must not be counted
        network.traffic = None
        network.advance(network.now() + longest_flight(plan))
    network.close_window()
    for window in range(settings.windows):
        rng = np.random.default_rng([plan.scenario.seed, window, 0 if trial is None else trial + 1])
        pairs = rng.permutation(np.column_stack(activity.draw(size, settings.transactions, rng)))
        start = network.now()
        network.traffic = traffic = Traffic(paced(pairs.tolist(), settings.rate), start)
        while traffic.next_at < np.inf:
            network.advance(network.now() + IN_FLIGHT)
        network.advance(network.now() + longest_flight(plan))
        network.traffic = None
        sent.append(traffic.table(start) | {"window": np.full(len(pairs), window)})
        for router, (sketches, drops) in enumerate(network.close_window()):
            for interface, sketch in sketches.items():
                neighbour = -1 if interface is None else port_number(interface)
                rows.append((window, router, neighbour, drops, sketch))
    names = "window", "router", "neighbour", "drops", "sketch"
    kinds = itertools.chain([np.int32] * 4, [object])
    columns = zip(names, zip(*rows, strict=True), kinds, strict=True)
    sketch_table: Table = {name: np.array(column, kind) for name, column, kind in columns}
    return {
        "abc_routes": routes,
        "abc_packets": {name: np.concatenate([table[name] for table in sent]) for name in sent[0]},
        "abc_sketches": with_lanes_apart(sketch_table, "neighbour"),
    }
