"""Watches routes and load centrality (LC) through the window in which nothing fails."""

import numpy as np

from analysis.arrays import Table
from analysis.record.forwarding import Changes
from testbed.experiment.network import Network
from testbed.experiment.rest import reported_load

_SAMPLES = 4


def watch_restless_window(network: Network, duration: float) -> dict[str, Table]:
    """Let that time pass. Returns every route change, and LC as it was known at a few moments."""
    routers, start = range(len(network.forwarding.hops)), network.now()
    network.changes.clear()
    samples = []
    for number in range(_SAMPLES):
        network.advance(start + (number + 0.5) * duration / _SAMPLES)
        time = network.now() - start
        statuses = {router: status for router in routers if (status := network.status(router))}
        if load := reported_load(statuses):
            samples.append({"time": np.full(len(load["load"]), time)} | load)
    network.advance(start + duration)
    changes = Changes.of(network.changes)
    tables = {"changes": network.forwarding.encode(changes._replace(time=changes.time - start))}
    if samples:
        columns = samples[0]
        tables["load_samples"] = {c: np.concatenate([s[c] for s in samples]) for c in columns}
    return tables
