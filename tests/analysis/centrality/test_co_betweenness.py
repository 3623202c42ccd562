"""Co-betweenness, against enumerating paths and against published values."""

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import centrality as c
from tests.analysis.centrality.brute_force import chances, graphs, holds, members_of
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
