"""Co-betweenness, against enumerating paths and against published values."""

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import centrality as c
from analysis.centrality.growing_sets import growing_sets, random_path
from tests.analysis.centrality.brute_force import chances, graphs, holds, layers, members_of
from tests.helpers import real_map
from topologies import read_map


@given(st.data(), graphs(), st.booleans())
def test_co_betweenness_of_sets_and_sequences(data, graph, ordered):
    members = data.draw(members_of(graph))
    shares = [
        share
        for path, share in chances(graph, "shortest-paths")
        if holds(graph, path, members, ordered)
        and path[0] not in members
        and path[-1] not in members
    ]
    assert c.co_betweenness(graph, members, ordered=ordered) == (
        len(shares),
        pytest.approx(sum(shares)),
    )


@given(st.data(), graphs(directed=False))
def test_arcs_both_ways_are_as_good_as_links_whatever_the_order_of_a_set(data, graph):
    paths = [path for path, _ in chances(graph, "shortest-paths")]
    members = data.draw(st.permutations(max(paths, key=len, default=[])[1:-1] or [0]))
    expected = c.co_betweenness(graph, sorted(members))
    assert c.co_betweenness(graph.to_directed(), members) == pytest.approx(expected)


def test_a_set_on_one_way_links_has_no_order():
    graph = nx.DiGraph(["sa", "ab", "ba", "bt"])
    assert c.co_betweenness(graph, "ba") == c.co_betweenness(graph, "ab") == (1, 1)


def test_the_fraction_is_right_past_the_largest_float():
    found = c.co_betweenness(layers(660, 3), [990])
    assert found.paths > 10**310 and found.fraction == pytest.approx(990 * 987 / 3)


@pytest.mark.parametrize("seed", range(3))
def test_a_growing_set_keeps_some_paths_and_never_gains_any(seed):
    graph = nx.grid_2d_graph(4, 5)
    members = random_path(graph, seed)
    counts = [step.paths for step in growing_sets(graph, members)]
    assert len(counts) == len(members) > 2 and counts == sorted(counts, reverse=True)
    assert counts[0] > counts[-1] > 0


def test_co_betweenness_counts_past_64_bits():
    diamonds = nx.Graph(
        (3 * i + a, 3 * i + b) for i in range(100) for a, b in ((0, 1), (0, 2), (1, 3), (2, 3))
    )
    one_side = sum(2**i for i in range(1, 51)) + 2 * sum(2**i for i in range(50))
    assert c.co_betweenness(diamonds, [150]).paths == 2 * one_side**2 + 4


@pytest.mark.parametrize(
    ("members", "paths"),
    [("40,0", 58), ("7,40,0", 24), ("54,7,40,0", 18), ("13,54,7,40,0", 6), ("32,13,54,7,40,0", 2)],
)
def test_co_betweenness_on_the_dolphins(members, paths):
    assert (
        c.co_betweenness(read_map(real_map("samples/dolphins.gml")), members.split(",")).paths
        == paths
    )
