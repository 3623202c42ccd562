"""Centrality: measures of how much of a network's traffic depends on a node or a link.

Each takes a networkx graph or a `Topology`. Nothing is normalised. In the formulas, s and t are a
source and a target, d(s, t) is their distance, paths(s, t) is the number of shortest paths between
them, and paths(s, t | v) is the number of those that pass v.

Load and co-betweenness count (s, t) and (t, s) apart, and never credit s or t themselves. Routing
betweenness counts them apart too, and does credit them. Betweenness and its variants count the two
as one pair, unless the graph is directed.

As in networkx, `weight` may also be a function of a link's two ends and its attributes. An
attribute that no link has is an error, unless it is "weight". A cost of zero is raised to the least
cost in the graph, with a warning, just as `read_map` does.
"""

from analysis.centrality.betweenness_variants import (
    bounded_distance_betweenness,
    distance_scaled_betweenness,
    linearly_scaled_betweenness,
    opsahl_betweenness,
    random_walk_betweenness,
)
from analysis.centrality.co_betweenness import CoBetweenness, co_betweenness
from analysis.centrality.comparison import (
    broken_ties,
    kendalls_w,
    r_squared,
    rank_stability,
    reclassification,
)
from analysis.centrality.flow_betweenness import flow_betweenness
from analysis.centrality.rho import rho_geodesic_betweenness
from analysis.centrality.routing.betweenness import RoutingBetweenness
from analysis.centrality.routing.recorded import recorded_routing
from analysis.centrality.routing.schemes import SourceDependent, SourceOblivious
from analysis.centrality.shortest_paths import (
    betweenness,
    group_betweenness,
    link_betweenness,
    link_load,
    load_centrality,
)

__all__ = [
    "CoBetweenness",
    "RoutingBetweenness",
    "SourceDependent",
    "SourceOblivious",
    "betweenness",
    "bounded_distance_betweenness",
    "broken_ties",
    "co_betweenness",
    "distance_scaled_betweenness",
    "flow_betweenness",
    "group_betweenness",
    "kendalls_w",
    "linearly_scaled_betweenness",
    "link_betweenness",
    "link_load",
    "load",
    "load_centrality",
    "opsahl_betweenness",
    "r_squared",
    "random_walk_betweenness",
    "rank_stability",
    "reclassification",
    "recorded_routing",
    "rho_geodesic_betweenness",
]

load = load_centrality  # The name that release 1d90828 gave it.
