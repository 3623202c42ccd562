"""The node measures by name, for the command line, for choosing failures and for timers."""

from collections.abc import Callable
from typing import NamedTuple

from analysis import centrality as c
from analysis.centrality.betweenness_variants import paths_through
from analysis.centrality.graphs.compact import Graph, NodeId

_ORDERED = "ordered pairs, without endpoints"
_UNORDERED = "unordered pairs (ordered if directed), without endpoints"


class MeasureOptions(NamedTuple):
    rho: int = 2
    literal: bool = False
    bound: float = 4
    rho_weight: str | None = None
    alpha: float = 0.5
    capacity: str | None = None


class Measure(NamedTuple):
    compute: Callable[[Graph, MeasureOptions], dict[NodeId, float]]
    convention: str = _UNORDERED
    counts_endpoints: bool = False
    in_reports: bool = True  # A run's report says how well it predicted the loss.


MEASURES = {
    "load": Measure(lambda graph, _: c.load_centrality(graph), _ORDERED),
    "betweenness": Measure(lambda graph, _: c.betweenness(graph)),
    "rbc": Measure(
        lambda graph, _: c.RoutingBetweenness(graph).of_nodes(),
        "ordered pairs, with endpoints",
        True,
    ),
    "co-betweenness": Measure(lambda graph, _: paths_through(graph), _ORDERED),
    "rho": Measure(
        lambda graph, o: c.rho_geodesic_betweenness(
            graph, o.rho, weight=o.rho_weight, literal=o.literal
        )
    ),
    "bounded-distance": Measure(lambda graph, o: c.bounded_distance_betweenness(graph, o.bound)),
    "distance-scaled": Measure(lambda graph, _: c.distance_scaled_betweenness(graph)),
    "linearly-scaled": Measure(lambda graph, _: c.linearly_scaled_betweenness(graph)),
    "random-walk": Measure(lambda graph, _: c.random_walk_betweenness(graph)),
    "flow-betweenness": Measure(
        lambda graph, o: c.flow_betweenness(graph, capacity=o.capacity), in_reports=False
    ),
    "opsahl": Measure(
        lambda graph, o: c.opsahl_betweenness(graph, o.alpha, capacity=o.capacity), in_reports=False
    ),
}


def node_values(graph: Graph, name: str) -> list[float]:
    """Compute a measure with its default options. The values come in the graph's order."""
    return list(MEASURES[name].compute(graph, MeasureOptions()).values())
