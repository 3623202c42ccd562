"""Centrality measures of a networkx graph or a `Topology`. Nothing is normalised.

Load and co-betweenness count ordered pairs without endpoints; routing betweenness counts ordered
pairs with endpoints; betweenness and its relatives count unordered pairs on undirected graphs.
`weight` names the edge attribute with the costs; None counts hops.
"""

from analysis.centrality.betweenness_variants import (
    bounded_distance_betweenness,
    distance_scaled_betweenness,
    linearly_scaled_betweenness,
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
from analysis.centrality.rho import rho_geodesic_betweenness
from analysis.centrality.routing.betweenness import RoutingBetweenness
from analysis.centrality.routing.recorded import recorded_routing
from analysis.centrality.routing.schemes import SourceDependent, SourceOblivious
from analysis.centrality.shortest_paths import (
    betweenness,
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
    "kendalls_w",
    "linearly_scaled_betweenness",
    "link_betweenness",
    "link_load",
    "load",
    "load_centrality",
    "r_squared",
    "random_walk_betweenness",
    "rank_stability",
    "reclassification",
    "recorded_routing",
    "rho_geodesic_betweenness",
]

load = load_centrality  # The name that release 1d90828 gave it.
