"""The routing tables that a protocol would make of a map."""

from collections.abc import Collection, Sequence

import numpy as np

from analysis.arrays import Flags, Indices
from analysis.compiled import compiled
from analysis.network.forwarding import Forwarding
from analysis.network.hops import LANE
from analysis.network.paths.gateways import Gateways, default_hops
from analysis.network.paths.layers import Graph, Keys, Layers
from analysis.network.paths.search import is_hop, search


def working(layers: Layers, failed: Collection[int] = ()) -> Flags:
    works = np.ones(len(layers.cables), bool)
    works[list(failed)] = False
    return works


def keys_to(
    layers: Layers, routers: Sequence[int], works: Flags, *, as_gateways: bool = False
) -> Keys:
    """Return the keys of all nodes, with a row for each of these routers."""
    keys = np.empty((len(routers), len(layers.graph.router)), np.int64)
    for row, router in zip(keys, routers, strict=True):
        row[:] = search(layers.graph, layers.seeds(router, as_gateway=as_gateways), works)
    return keys


def protocol_routes(
    layers: Layers, gateways: Sequence[int] = (), failed: Collection[int] = ()
) -> Forwarding:
    """Give each router all its best next hops, while these cables have failed."""
    graph = layers.graph
    size = len(graph.is_transit)
    works = working(layers, failed)
    keys = keys_to(layers, range(size), works)
    to_gateways = keys_to(layers, gateways, works, as_gateways=True)
    by_default = default_hops(graph, Gateways.of(layers, gateways), to_gateways, works)
    hops = _hops_of_arcs(layers)
    forwarding = Forwarding(size)
    for router, (start, end) in enumerate(
        zip(graph.links_out_of.starts, graph.links_out_of.starts[1:], strict=False)
    ):
        links = graph.links_out_of.items[start:end]
        if len(links):
            used = np.column_stack([_destinations_by(graph, links, keys, works), by_default[links]])
            # Ways to two gateways may leave by one link, in two layers.
            own, which = np.unique(hops[graph.arc[links]], return_inverse=True)
            merged = np.zeros((len(own), size + 1), bool)
            for row, destinations in zip(which, used, strict=True):
                merged[row] |= destinations
            forwarding.set_routes(router, own, merged)
    return forwarding


def _hops_of_arcs(layers: Layers) -> Indices:
    lanes: dict[tuple[int, int], int] = {}
    hops = []
    for a, b, _ in layers.cables:
        lane = lanes[a, b] = lanes.get((a, b), -1) + 1
        hops += [b + LANE * lane, a + LANE * lane]
    return np.array(hops, np.int32)


@compiled
def _destinations_by(graph: Graph, links: Indices, keys: Keys, works: Flags) -> Flags:
    used = np.zeros((len(links), len(keys)), np.bool_)
    for goal in range(len(keys)):
        row = keys[goal]
        for place, link in enumerate(links):
            used[place, goal] = is_hop(graph, link, row, works, goal)
    return used
