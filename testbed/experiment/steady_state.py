"""Measures the window in which nothing fails: control traffic, false alarms, routes and load."""

import numpy as np

from analysis.arrays import Table
from analysis.record.parts import RestFacts, RestPart
from testbed.experiment.abc_windows import count_abc_windows
from testbed.experiment.control_traffic import ControlCounter
from testbed.experiment.network import Network
from testbed.experiment.own_status import neighbours_lost, reported_load
from testbed.experiment.packets.data_traffic import longest_flight
from testbed.scenario.plan import Plan

_SAMPLES = 4


def measure_steady_state(
    network: Network, plan: Plan, arm: int, settled: bool, convergence_seconds: float = 0.0
) -> RestPart:
    habits = plan.habits(arm)
    lost = _neighbours_lost(network)
    is_restless = plan.links.are_unreliable or not settled
    samples = _SAMPLES if is_restless and plan.scenario.measure == "all" else 0
    counter = ControlCounter(network, habits.hellos)
    tables = _watch_window(network, plan.window, samples)
    tables["wire"] = counter.stop()
    alarms = _neighbours_lost(network) - lost if habits.ours else None
    if network.traffic:
        network.advance(network.now() + longest_flight(plan))
        tally = network.traffic.tally(counter.start, counter.start + plan.window)
        tables["probes"] = plan.links.map.destinations.stored(tally)
    facts = RestFacts(
        settled=settled,
        window=plan.window,
        false_alarms=alarms,
        probe_rate=plan.scenario.probes,
        convergence_seconds=convergence_seconds,
    )
    return RestPart(arm, facts, tables | count_abc_windows(network, plan, None))


def _neighbours_lost(network: Network) -> int:
    statuses = map(network.status, range(len(network.forwarding.hops)))
    return sum(neighbours_lost(status) for status in statuses if status)


def _watch_window(network: Network, duration: float, moments: int) -> dict[str, Table]:
    """Let that time pass. Return the routes, what befell them, and the load at a few moments."""
    routers = range(len(network.forwarding.hops))
    start = network.now()
    network.changes.clear()
    network.outages.redraw("rest", start)
    tables = {"routes": network.forwarding.snapshot()}
    samples = []
    for number in range(moments):
        network.advance(start + (number + 0.5) * duration / moments)
        time = network.now() - start
        statuses = {router: status for router in routers if (status := network.status(router))}
        if load := reported_load(statuses):
            samples.append({"time": np.full(len(load["load"]), time)} | load)
    network.advance(start + duration)
    tables["changes"] = network.forwarding.encode(network.changes.since(start))
    tables |= network.outages.tables(start)
    if samples:
        columns = samples[0]
        tables["load_samples"] = {c: np.concatenate([s[c] for s in samples]) for c in columns}
    return tables
