"""Max-flow routing and flow betweenness, against networkx and a general optimiser."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from analysis import centrality as c
from tests.analysis.centrality.brute_force import graphs
from topologies import InputError

SIZES = [1, 2, 5]


def most(graph, source, target):
    return nx.maximum_flow_value(graph, source, target, capacity="weight")


@given(graphs(costs=SIZES))
def test_flow_betweenness_is_the_flow_that_is_lost_with_a_node(graph):
    expected = dict.fromkeys(graph, 0)
    pairs = itertools.permutations if graph.is_directed() else itertools.combinations
    for source, target in pairs(graph, 2):
        whole = most(graph, source, target)
        for node in set(graph) - {source, target} if whole else ():
            expected[node] += whole - most(graph.subgraph(set(graph) - {node}), source, target)
    assert c.flow_betweenness(graph, capacity="weight") == pytest.approx(expected)


@given(st.data(), graphs(costs=SIZES))
def test_max_flow_routing_is_the_maximum_flow_that_is_spread_most_evenly(data, graph):
    source, target = data.draw(st.permutations(list(graph)))[:2]
    if not (total := most(graph, source, target)):
        return
    sizes = np.array([size for _, _, size in graph.edges(data="weight")], float)
    balance = nx.incidence_matrix(graph, oriented=True).toarray()
    owed = total * (np.eye(len(graph))[target] - np.eye(len(graph))[source])
    # A steep penalty stands in for the balance at each node.
    terms = np.vstack([np.diag(sizes**-0.5), 1e4 * balance])
    bounds = sizes * (0 if graph.is_directed() else -1), sizes
    best = lsq_linear(terms, np.append(0 * sizes, 1e4 * owed), bounds, "bvls", 1e-14, max_iter=999)
    options = {"traffic": {(source, target): total}, "weight": None, "capacity": "weight"}
    found = c.RoutingBetweenness(graph, routing="max-flow", **options).of_links()
    assert found == pytest.approx(dict(zip(graph.edges, np.abs(best.x), strict=True)), abs=1e-4)


@given(graphs(), st.randoms(use_true_random=False))
def test_max_flow_routing_does_not_depend_on_the_order_of_a_file(graph, rng):
    shuffled = nx.empty_graph(rng.sample(list(graph), len(graph)), type(graph))
    shuffled.add_edges_from(rng.sample(list(graph.edges(data=True)), graph.number_of_edges()))
    first, second = (
        c.RoutingBetweenness(g, routing="max-flow").of_nodes() for g in (graph, shuffled)
    )
    assert first == pytest.approx(second)


def test_equal_routes_carry_equal_parts():
    values = c.RoutingBetweenness(nx.Graph(["sa", "sb", "ac", "bc", "ct"]), routing="max-flow")
    assert values.of_nodes() == pytest.approx({"s": 12, "a": 12.5, "b": 12.5, "c": 17, "t": 8})


def test_max_flow_routing_uses_every_disjoint_path():
    graph = nx.Graph(["st", "sa", "at", "sb", "bc", "ct", "cx"])
    rbc = c.RoutingBetweenness(graph, routing="max-flow", traffic={("s", "t"): 3})
    assert rbc.of_nodes() == pytest.approx({"s": 3, "t": 3, "a": 1, "b": 1, "c": 1, "x": 0})
    with pytest.raises(InputError, match="source-oblivious"):
        rbc.precompute()
