"""Applies timer policies to a map, without running it, and predicts their gain."""

from collections.abc import Collection

import networkx as nx
import numpy as np

from agents.babel.config import Timers
from agents.centrality.record import Record, urgency
from agents.centrality.view import View
from agents.policies import POLICIES
from analysis.arrays import Floats
from analysis.centrality.measures import MEASURES, node_values
from analysis.centrality.route_load import RouteLoad, route_load
from analysis.record.events import Damage
from analysis.record.forwarding import Forwarding
from topologies import InputError, Topology

OFFLINE = "offline-"  # Before a measure's name, this means `pop` with that measure of the map.
MAX_ROUTERS = 3000  # the arrays here are dense

# The hello interval of each router towards each of its neighbours.
HelloIntervals = list[dict[int, float]]


def policy_names() -> list[str]:
    return [*POLICIES, *(OFFLINE + name for name in MEASURES)]


def daemon_policy(policy: str) -> str:
    """Name the policy that our daemon runs. Under an off-line one it is given its intervals."""
    return policy if policy in POLICIES else "uniform"


def shortest_path_load(topology: Topology, weights: Floats | None = None) -> RouteLoad:
    """Compute the load on a map when traffic is split equally among the best next hops."""
    if len(topology.nodes) > MAX_ROUTERS:
        raise InputError(
            f"{topology.name} has {len(topology.nodes):,} routers; the limit is {MAX_ROUTERS:,}"
        )
    costs = Damage(topology).costs()
    return route_load(Forwarding.shortest(costs), costs, weights, detours=True)


def hello_intervals(
    topology: Topology,
    policy: str,
    timers: Timers,
    weights: Floats | None = None,
    routers: Collection[int] | None = None,
) -> HelloIntervals:
    """Work out the intervals that `routers`, by default all, choose within their own budget."""
    load = shortest_path_load(topology, weights)
    if policy not in POLICIES:
        measured = _as_load(topology, policy.removeprefix(OFFLINE), load.router.sum())
        policy, load = "pop", load._replace(router=measured)
    records, urgencies = [], []
    for router, neighbours in enumerate(topology.adjacency):
        tuned = neighbours if routers is None or router in routers else {}
        urgencies.append([urgency(load.detour[neighbour, router]) for neighbour in tuned])
        weight = 1.0 if weights is None else float(weights[router])
        listed = tuple(filter(None, urgencies[-1]))
        records.append(Record(float(load.router[router]), weight, len(tuned), listed))
    allocate = POLICIES[policy].allocate
    return [
        dict(zip(neighbours, allocate(View(record, links, records), timers), strict=True))
        if links
        else dict.fromkeys(neighbours, timers.hello)
        for neighbours, record, links in zip(topology.adjacency, records, urgencies, strict=True)
    ]


def _as_load(topology: Topology, measure: str, total: float) -> Floats:
    """Scale a measure to the sum of load, so that a router's own traffic weighs the same."""
    values = np.array(node_values(topology, measure))
    if MEASURES[measure].counts_endpoints:
        values = np.maximum(values - 2 * (len(values) - 1), 0)
    scaled: Floats = values * total / (values.sum() or 1)
    return scaled


def mean_interval(links: dict[int, float]) -> float:
    """The one interval that would send as many hellos on these links."""
    return len(links) / sum(1 / interval for interval in links.values())


def predicted_gain(topology: Topology, intervals: HelloIntervals, timers: Timers) -> float | None:
    """Estimate the loss reduction against uniform timers, or None if no failure loses anything.

    A failure is taken to cost its reroutable paths times the hello interval that reveals it. Only
    the routers whose loss leaves the map connected are counted.
    """
    detour = shortest_path_load(topology).detour
    cut_vertices = set(nx.articulation_points(topology.babel_graph()))
    terms = np.array(
        [
            (detour[neighbour, router], interval)
            for router, links in enumerate(intervals)
            if router not in cut_vertices
            for neighbour, interval in links.items()
        ]
    )
    paths, interval = terms.T
    return float(1 - paths @ interval / (paths.sum() * timers.hello)) if paths.any() else None
