"""The hello intervals that a policy gives a map."""

import logging
from collections.abc import Collection, Iterator
from itertools import chain

import numpy as np

from agents.babel.config import Timers
from agents.centrality.record import Record
from agents.centrality.view import Allocation, View
from agents.policies import BUILT_IN, POLICIES, detour
from agents.policies.source import PolicySource
from analysis.arrays import Floats
from analysis.centrality.measures import MEASURES, node_values
from analysis.centrality.route_load import RouteLoad, route_load
from analysis.network.demand import Demand
from analysis.network.forwarding import Forwarding
from analysis.network.hops import neighbour_of
from analysis.network.paths.gateways import Gateways
from analysis.network.paths.layers import Layers, cables_of
from analysis.network.paths.routes import protocol_routes
from analysis.network.ports import Ports
from analysis.network.run_map import RunMap, cost_matrix
from analysis.tuning.own_policy import try_policy
from analysis.tuning.stakes import Stakes
from topologies import InputError, Topology

OFFLINE = "offline-"  # Before a measure's name, this means `pop` with that measure of the map.
MAX_ROUTERS = 3000  # the arrays here are dense

# Each router's hello intervals by port number, which on a wire is the neighbour.
HelloIntervals = list[dict[int, float]]


def policy_names() -> list[str]:
    return [*BUILT_IN, *(OFFLINE + name for name in MEASURES)]


def is_offline(policy: str | PolicySource) -> bool:
    """Whether it needs the map, so that our daemon too must be given its intervals."""
    return policy in [OFFLINE + name for name in MEASURES]


def shortest_path_load(topology: Topology, demand: Demand | None = None) -> RouteLoad:
    """Compute the load on a map when traffic is split equally among the best next hops."""
    check_size(topology)
    costs = cost_matrix(topology)
    gateways = demand.gateways if demand else ()
    layers = Layers(topology, cables_of(topology))
    # Babel rounds the costs, and the other protocols do not.
    if topology.states_both_costs or not (
        layers.is_plain and Gateways.of(layers, gateways).are_alike
    ):
        forwarding = protocol_routes(layers, gateways)
    else:
        forwarding = Forwarding.shortest(costs, gateways)
    return route_load(forwarding, costs, demand, detours=True)


def check_size(topology: Topology) -> None:
    if len(topology.nodes) > MAX_ROUTERS:
        raise InputError(
            f"{topology.name} has {len(topology.nodes):,} routers; the limit is {MAX_ROUTERS:,}"
        )


def hello_intervals(
    topology: Topology,
    policy: str | PolicySource,
    timers: Timers,
    demand: Demand | None = None,
    routers: Collection[int] | None = None,
    ports: Ports | None = None,
    load: RouteLoad | None = None,
) -> HelloIntervals:
    """Work out the intervals that `routers`, by default all, choose within their own budget."""
    load = load or shortest_path_load(topology, demand)
    ports = ports or Ports(RunMap(topology.without_parallel_links()))
    sent = (demand or Demand.between_all(np.ones(len(topology.nodes)))).sent
    ends = sent.sum(axis=0) + load.link.sum(axis=0) - load.router
    if isinstance(policy, str) and is_offline(policy):
        measured = _as_load(topology, policy.removeprefix(OFFLINE), load.router.sum())
        policy = "pop"
        load = load._replace(router=measured)
    records = []
    urgencies = []
    stakes = Stakes.of(topology, load)
    for router, own in enumerate(ports.of):
        tuned = own if routers is None or router in routers else []
        reached = ([neighbour_of(hop) for hop in port.links] for port in tuned)
        urgencies.append([stakes.urgency(router, neighbours) for neighbours in reached])
        listed = tuple(filter(None, urgencies[-1]))
        record = Record(float(load.router[router]), 0.0, len(tuned), listed)
        records.append(record._replace(ends=float(ends[router])))
    if isinstance(policy, str):
        chosen = _allocate(POLICIES[policy].allocate, records, urgencies, timers)
    else:
        chosen = _allocate_by_source(policy, records, urgencies, timers)
    return [
        {port.number: next(chosen) if tuning else timers.hello for port in own}
        for own, tuning in zip(ports.of, urgencies, strict=True)
    ]


def _allocate(
    allocate: Allocation, records: list[Record], urgencies: list[list[float]], timers: Timers
) -> Iterator[float]:
    """Give each tuned port its interval, router by router."""
    if allocate is detour.allocate:  # It goes by a port's urgency alone, so once is enough.
        return iter(allocate(View(records[0], [*chain(*urgencies)], records), timers))
    views = (View(own, ports, records) for own, ports in zip(records, urgencies, strict=True))
    return chain.from_iterable(allocate(view, timers) for view in views if view.urgencies)


def _allocate_by_source(
    source: PolicySource, records: list[Record], urgencies: list[list[float]], timers: Timers
) -> Iterator[float]:
    """Run a user's policy anew for each router, and bound its intervals as our daemon would."""
    views = [View(own, ports, records) for own, ports in zip(records, urgencies, strict=True)]
    wanted = try_policy(source, views, timers)
    bounded = np.clip(wanted, timers.hello_min, timers.hello_max)
    if not np.allclose(bounded, wanted):
        logging.getLogger("loadmesh").warning(
            "%s asks for intervals of %.3g to %.3g s, and is held to timers.hello_min and "
            "timers.hello_max, which are %g and %g s",
            *(source.name, min(wanted), max(wanted), timers.hello_min, timers.hello_max),
        )
    return iter(bounded.tolist())


def _as_load(topology: Topology, measure: str, total: float) -> Floats:
    """Scale a measure to the sum of load, so that a router's own traffic weighs the same."""
    values = np.array(node_values(topology, measure))
    if MEASURES[measure].counts_endpoints:
        values = np.maximum(values - 2 * (len(values) - 1), 0)
    scaled: Floats = values * total / (values.sum() or 1)
    return scaled


def mean_interval(links: dict[int, float]) -> float:
    """The one interval that would send as many hellos on these ports."""
    return len(links) / sum(1 / interval for interval in links.values())
