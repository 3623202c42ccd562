"""Load, betweenness and its variants, against enumerating paths and against networkx."""

from collections import defaultdict
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given

from analysis import centrality as c
from tests.analysis.centrality.brute_force import (
    chances,
    graphs,
    holds,
    length,
)


@given(graphs())
def test_load_and_betweenness_of_nodes_and_links(graph):
    half = 1 if graph.is_directed() else 2
    for routing, of_nodes, of_links, scale in (
        ("equal-split", c.load_centrality, c.link_load, 1),
        ("shortest-paths", c.betweenness, c.link_betweenness, half),
    ):
        paths = list(chances(graph, routing))
        assert of_nodes(graph) == pytest.approx(
            {v: sum(p for path, p in paths if v in path[1:-1]) / scale for v in graph}
        )
        on_links = {
            e: sum(p for path, p in paths if holds(graph, path, [e], False)) for e in graph.edges
        }
        assert of_links(graph) == pytest.approx({e: x / scale for e, x in on_links.items()})
        rbc = c.RoutingBetweenness(graph, routing=routing)
        assert rbc.of_nodes() == pytest.approx(
            {v: sum(p for path, p in paths if v in path) for v in graph}
        )
        assert rbc.of_links() == pytest.approx(on_links)


@pytest.mark.parametrize("seed", range(4))
def test_blocks_twins_and_threads_agree_with_networkx_on_larger_graphs(seed):
    graph = nx.disjoint_union(
        nx.dual_barabasi_albert_graph(300, 1, 2, 0.4, seed), nx.barbell_graph(4, 3)
    )
    assert c.betweenness(graph) == pytest.approx(nx.betweenness_centrality(graph, normalized=False))
    assert c.load_centrality(graph) == pytest.approx(nx.load_centrality(graph, normalized=False))
    assert c.link_betweenness(graph) == pytest.approx(
        nx.edge_betweenness_centrality(graph, normalized=False)
    )


def test_a_direct_link_that_ties_on_paper_takes_half():
    for costs in ((1, 1, 2), (0.1, 0.2, 0.3)):
        graph = nx.Graph(
            (a, b, {"weight": w}) for (a, b), w in zip(("ab", "bc", "ac"), costs, strict=True)
        )
        assert c.load_centrality(graph)["b"] == 1


@given(graphs())
def test_the_scaled_and_bounded_variants(graph):
    expected = defaultdict(lambda: dict.fromkeys(graph, 0.0))
    for path, chance in chances(graph, "shortest-paths"):
        distance, chance = length(graph, path), chance / (1 if graph.is_directed() else 2)
        for position, node in list(enumerate(path))[1:-1]:
            expected["bounded"][node] += chance * (distance <= Fraction(3, 10) or distance == 2)
            expected["scaled"][node] += chance / distance
            expected["linear"][node] += chance * length(graph, path[: position + 1]) / distance
    weighted = any(w != 1 for *_, w in graph.edges(data="weight"))
    if (
        not any(length(graph, path) == 2 for path, _ in chances(graph, "shortest-paths"))
        or not weighted
    ):
        assert c.bounded_distance_betweenness(graph, 0.3 if weighted else 2) == pytest.approx(
            expected["bounded"]
        )
    assert c.distance_scaled_betweenness(graph) == pytest.approx(expected["scaled"])
    assert c.linearly_scaled_betweenness(graph) == pytest.approx(expected["linear"])
