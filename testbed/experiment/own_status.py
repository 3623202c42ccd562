"""Reads the status of our own daemon. Of others the controller sees only routes and packets."""

from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from agents.babel.wire.message import INFINITY
from analysis.arrays import Table
from analysis.network import addressing

Status = dict[str, Any]  # It is what `Node.overview` returns.
Statuses = dict[int, Status]


def idle_seconds(status: Status) -> float:
    """Return for how long its routes, its load centrality and its timers have been the same."""
    return float(status["idle_for"])


def working_links(status: Status) -> int:
    """Count the links over which it hears a neighbour well enough to use them."""
    interfaces = status["interfaces"].values()
    return sum(cost != INFINITY for each in interfaces for cost in each["neighbours"].values())


def neighbours_lost(status: Status) -> int:
    return int(status["counters"].get("neighbours_lost", 0))


def own_load(status: Status) -> float | None:
    """Return its own load centrality, if it computes that."""
    return _computed_loads(status).get(status["router_id"])


def _computed_loads(status: Status) -> dict[str, float]:
    """Leave out loads that were measured, as no computation on the routes could check those."""
    loads: dict[str, float] = status["load"]
    return {} if status.get("measured_weights") else loads


def hello_intervals(status: Status) -> dict[str, float]:
    return {name: each["hello_interval"] for name, each in status["interfaces"].items()}


def reported_load(statuses: Statuses) -> Table | None:
    """Tabulate every router's LC as every router knows it."""
    loads = {observer: _computed_loads(status) for observer, status in statuses.items()}
    counts = [len(each) for each in loads.values()]
    if not any(counts):
        return None

    @cache
    def number(router_id: str) -> int:
        """A user's own daemon may have chosen a router-id that stands for no router of the map."""
        router = addressing.router_of(bytes.fromhex(router_id))
        return router if router >= 0 and addressing.router_id(router).hex() == router_id else -1

    table: Table = {
        "observer": np.repeat(np.array(list(loads), np.int32), counts),
        "router": np.fromiter(map(number, chain.from_iterable(loads.values())), np.int32),
        "load": np.fromiter(chain.from_iterable(map(dict.values, loads.values())), np.float64),
    }
    is_known = table["router"] != -1
    return table if is_known.all() else {name: column[is_known] for name, column in table.items()}
