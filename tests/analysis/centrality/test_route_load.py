"""The load on given routes, against enumerating paths."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from analysis.centrality.route_load import route_load
from analysis.network.forwarding import Forwarding
from analysis.network.run_map import cost_matrix
from tests.helpers import connected_graphs, topology_of


@given(connected_graphs(most=8, heaviest=3))
def test_load_and_detour_load_agree_with_enumerating_paths(graph):
    size = len(graph)
    costs = cost_matrix(topology_of(graph))
    load = np.zeros(size)
    detour = np.zeros((size, size))
    for source, target in itertools.permutations(graph, 2):
        paths = list(nx.all_shortest_paths(graph, source, target, "weight"))
        for path in paths:
            choices = [{p[p.index(v) + 1] for p in paths if v in p} for v in path[:-1]]
            share = 1 / np.prod([len(choice) for choice in choices])
            for before, router in itertools.pairwise(path[:-1]):
                load[router] += share
                if nx.has_path(nx.restricted_view(graph, [router], []), source, target):
                    detour[before, router] += share
    computed = route_load(Forwarding.shortest(costs), costs, detours=True)
    assert computed.router == pytest.approx(load)
    assert computed.detour == pytest.approx(detour)


def test_a_direct_link_that_ties_with_a_path_takes_half():
    graph = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 1}), (0, 2, {"weight": 2})])
    costs = cost_matrix(topology_of(graph))
    assert route_load(Forwarding.shortest(costs), costs).router.tolist() == [0, 1, 0]
