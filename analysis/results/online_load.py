"""Checks the load centrality (LC) that routers computed against that of their kernels' routes."""

import math
from collections import deque
from typing import Literal, NamedTuple

import networkx as nx
import numpy as np

from analysis.arrays import Floats
from analysis.centrality.comparison import rank_correlation
from analysis.centrality.route_load import route_load
from analysis.network.forwarding import NO_ROUTE, Codes, Forwarding
from analysis.network.hops import neighbour_of
from analysis.network.ports import PERFECT_RADIO
from analysis.network.run_map import cost_matrix
from analysis.record.parts import Part, RestPart, TrialPart
from analysis.record.run_record import RunRecord
from analysis.rules.load import LoadCheck, compare_load
from topologies.link_marks import RADIO

_MOMENTS = 48  # at which the routes of a window are looked at

NetworkxCheck = Literal["routers", "sum"]


class LoadAverage(NamedTuple):
    """LC through a window in which routes kept changing, so that it could not be exact."""

    online: Floats  # the mean of each router's own value; NaN where it has none
    installed: Floats  # the mean of LC on the routes in the kernels
    rank_correlation: float | None  # of those two
    worst_rank_correlation: float | None  # the same, for the router that knew the others worst


def average_load(record: RunRecord, part: RestPart) -> LoadAverage | None:
    """Average LC over the window, if it was sampled. What a router does not know counts as 0."""
    if "load_samples" not in part.tables:
        return None
    size = len(record.topology.nodes)
    costs = cost_matrix(record.topology)
    forwarding = Forwarding.from_snapshot(size, part.tables["routes"])
    changes = forwarding.decode(part.tables["changes"])
    installed = np.zeros(size)
    for moment in (np.arange(_MOMENTS) + 0.5) * part.facts.window / _MOMENTS:
        forwarding.apply(changes, moment)
        installed += route_load(forwarding, costs, record.counted_demand).router
    installed /= _MOMENTS

    samples = part.tables["load_samples"]
    observer = samples["observer"].astype(np.intp)
    router = samples["router"].astype(np.intp)
    known = np.zeros((size, size))
    np.add.at(known, (observer, router), samples["load"])
    known /= len(np.unique(samples["time"]))
    speakers = np.unique(observer)
    online = np.full(size, np.nan)
    online[speakers] = known[speakers, speakers]
    own = rank_correlation(online[speakers], installed[speakers])
    # If all carry the same load there is no order to get right, and three fall into it by chance.
    if math.isnan(own) or len(speakers) <= 3:
        return LoadAverage(online, installed, None, None)
    views = [rank_correlation(known[each, speakers], installed[speakers]) for each in speakers]
    return LoadAverage(online, installed, own, float(np.nan_to_num(views).min()))


def check_load(record: RunRecord, part: Part, *, after_failure: bool = False) -> LoadCheck | None:
    """Compare LC at one moment, if it was reported."""
    prefix = "after_" if after_failure else ""
    if prefix + "load" not in part.tables:
        return None
    state = record.links.state(after=record.events_in(part) if after_failure else [])
    routes = record.links.routes_in(part.tables[prefix + "routes"])
    return compare_load(state, routes, part.tables[prefix + "load"], record.counted_demand)


def load_by_networkx(record: RunRecord) -> Floats:
    """Have networkx compute each router's LC from the map, at the costs that routers know."""
    load = nx.load_centrality(_graph_as_told(record), normalized=False, weight="weight")
    return np.array([load[router] for router in range(len(load))], np.float64)


def load_by_networkx_on_routes(hops: Codes) -> Floats | None:
    """Have networkx compute each router's LC on these routes, unless one has several next hops.

    The routes to one destination form a tree, in which load and betweenness are the same.
    """
    if (hops < NO_ROUTE).any():
        return None
    routers = range(len(hops))
    load = np.zeros(len(hops))
    for destination, row in enumerate(hops.tolist()):
        tree = nx.empty_graph(routers, nx.DiGraph)
        tree.add_edges_from((neighbour_of(hop), r) for r, hop in enumerate(row) if hop != NO_ROUTE)
        through = nx.betweenness_centrality_subset(tree, [destination], set(routers))
        load += [through[router] for router in routers]
    return load


def sends_alike(record: RunRecord) -> bool:
    """Whether each router sends one unit to each other, which is all that networkx knows of."""
    return not (record.demand or (record.weights != 1).any())


def what_networkx_can_check(record: RunRecord) -> NetworkxCheck | None:
    """Say from the settings alone whether routers at rest must agree with networkx, and in what.

    It knows no traffic, and splits load over equal paths. A router with one next hop does not, but
    if all links cost the same then such paths have equally many routers, and the sums agree.
    """
    if not sends_alike(record) or record.links.are_unreliable:
        return None
    # With parallel links, a router splits its load by link, and networkx by neighbour.
    if record.scenario.links.max_rtt_penalty or (
        record.scenario.multipath and record.topology.doubled
    ):
        return None
    size = len(record.topology.nodes)
    graph = _graph_as_told(record)
    costs = nx.to_numpy_array(graph, range(size), np.int32)
    shortest = Forwarding.shortest(costs)
    is_tied = shortest.hops < NO_ROUTE
    if not is_tied.any():
        return "routers"
    # networkx 3.6 loses load where a link ties with a longer way round it.
    if any(
        b in shortest.members(shortest.hops[b, a]) for b, a in np.argwhere(is_tied & (costs > 0))
    ):
        return None
    if record.scenario.multipath:
        return "routers"
    return "sum" if len(np.unique(costs[costs > 0])) == 1 else None


def _graph_as_told(record: RunRecord) -> nx.DiGraph:
    run_map = record.links.map
    graph = nx.empty_graph(run_map.size, nx.DiGraph)
    for link in (run_map.links[number] for number in run_map.first_links):
        is_measured = record.scenario.links.wireless or link.medium == RADIO
        for router, hop in link.directions:
            cost = PERFECT_RADIO if is_measured else run_map.cost((router, hop))
            known = graph.get_edge_data(router, neighbour_of(hop), {"weight": cost})
            graph.add_edge(router, neighbour_of(hop), weight=min(cost, known["weight"]))
    return graph


def load_over_time(record: RunRecord, part: TrialPart) -> tuple[Floats, Floats, Floats]:
    """Return moments of a trial, and each router's LC then: the true one, and its own or NaN."""
    size = len(record.topology.nodes)
    sampled = part.tables.get("own_load")
    times = np.unique(sampled["time"]) if sampled else np.linspace(0, part.facts.duration, _MOMENTS)
    forwarding = Forwarding.from_snapshot(size, part.tables["routes"])
    changes = forwarding.decode(part.tables["changes"])
    state = record.links.state()
    true = np.zeros((len(times), size))
    online = np.full((len(times), size), np.nan)
    events = deque(record.events_in(part))
    for row, time in zip(true, times, strict=True):
        while events and events[0].at <= time:
            state.apply(events.popleft())
        forwarding.apply(changes, time)
        row[:] = route_load(forwarding, state.costs(), record.counted_demand).router
    if sampled:
        routers = sampled["router"].astype(np.intp)
        online[np.searchsorted(times, sampled["time"]), routers] = sampled["load"]
    return times.astype(np.float64), true, online
