"""Checks the load centrality that routers report against that of their kernels' routes."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Table
from analysis.centrality.route_load import route_load
from analysis.loss.broken_paths import Reach
from analysis.network.demand import Demand
from analysis.network.forwarding import Forwarding
from analysis.network.state import NetworkState

LC_TOLERANCE = 1e-6


class LoadCheck(NamedTuple):
    online: Floats  # each router's own value; NaN where it has none
    installed: Floats
    max_error: float  # over every observer and every router that it can reach
    max_relative_error: float


def compare_load(
    state: NetworkState, forwarding: Forwarding, reported: Table, demand: Demand
) -> LoadCheck:
    """What a router does not know counts as 0."""
    size = state.map.size
    reach = Reach(state)
    installed = route_load(forwarding, reach.costs, demand).router
    observer = reported["observer"].astype(np.intp)
    router = reported["router"].astype(np.intp)
    known = np.full((size, size), np.nan)
    known[observer, router] = reported["load"]
    speaks = ~np.isnan(known.diagonal())
    expected = reach.connected() & speaks[:, None] & speaks
    error = np.abs(np.nan_to_num(known) - np.where(expected, installed, 0.0))
    relative = error / np.maximum(installed, 1.0)
    return LoadCheck(known.diagonal().copy(), installed, float(error.max()), float(relative.max()))
