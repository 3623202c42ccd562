"""Load, betweenness and its variants, against enumerating paths and against networkx."""

from collections import defaultdict
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import centrality as c
from analysis.compiled import interpreted
from tests.analysis.centrality.brute_force import (
    FAR_APART,
    TENTHS,
    chances,
    graphs,
    holds,
    layers,
    length,
)
from tests.helpers import connected_graphs
from topologies import InputError, read_map


@given(st.sampled_from([TENTHS, FAR_APART]).flatmap(graphs))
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
        distance = length(graph, path)
        chance = chance / (1 if graph.is_directed() else 2)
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


def test_a_tiny_cost_is_never_taken_for_nothing():
    def triangle(tiny):
        return nx.Graph(["ab", "ac", ("b", "c", {"weight": tiny})])

    assert c.betweenness(triangle(1e-12)) == {"a": 0, "b": 0, "c": 0}
    with pytest.raises(InputError, match="too far apart"):
        c.betweenness(triangle(1e-18))


@pytest.mark.parametrize("count", [648, 649, 650, 660])
def test_more_paths_than_a_float_holds_give_the_right_value_or_a_refusal(count):
    graph = layers(count, 3)
    before = 900
    after = 3 * count - 903
    one_packet = c.RoutingBetweenness(
        graph, routing="shortest-paths", traffic={(0, 3 * count - 1): 1}
    )
    assert one_packet.of_set([900]) == pytest.approx(1 / 3)
    assert c.bounded_distance_betweenness(graph, 999)[900] == pytest.approx(before * after / 3)
    try:
        assert c.betweenness(graph)[900] == pytest.approx(before * after / 3)
    except InputError as error:
        assert "too many" in str(error)


def test_costs_come_from_an_attribute_that_exists_or_from_a_function():
    graph = nx.Graph([("a", "b", {"km": 1}), ("b", "c", {"km": 1}), ("a", "c", {"km": 5})])
    for weight in (
        "km",
        lambda a, b, link: link["km"],
        lambda a, b, _: None if a + b == "ac" else 1,
    ):
        assert c.betweenness(graph, weight=weight)["b"] == 1
    with pytest.raises(InputError, match="no link has the attribute 'kms'; did you mean 'km'"):
        c.load_centrality(graph, weight="kms")
    with pytest.raises(InputError, match="read_map"):
        c.load_centrality(read_map("Abilene"), weight="dist")


def test_a_zero_cost_is_the_same_in_a_graph_as_in_a_file(tmp_path):
    links = [("a", "b", 0), ("b", "c", 2), ("a", "c", 4), ("c", "d", 3)]
    (tmp_path / "map").write_text("".join(f"{a} {b} {cost}\n" for a, b, cost in links))
    with pytest.warns(UserWarning, match="raised 1 zero cost"):
        values = c.betweenness(nx.Graph((a, b, {"weight": cost}) for a, b, cost in links))
    assert values == c.betweenness(read_map(tmp_path / "map")) and values["b"] == 1


@given(st.data(), graphs())
def test_group_betweenness_leaves_out_the_groups_own_pairs(data, graph):
    group = data.draw(st.sets(st.sampled_from(list(graph)), min_size=1, max_size=3))
    passing = sum(
        chance
        for path, chance in chances(graph, "shortest-paths")
        if group & set(path) and not group & {path[0], path[-1]}
    )
    assert c.group_betweenness(graph, group) == pytest.approx(passing / (2 - graph.is_directed()))


@given(graphs(costs=[1, 4, 9, 16]), st.sampled_from([0, 0.5, 2]))
def test_opsahls_measure_is_betweenness_on_powers_of_the_costs(graph, alpha):
    for _, _, link in graph.edges(data=True):
        link.update(length=round(link["weight"] ** alpha), strength=1 / link["weight"])
    expected = pytest.approx(nx.betweenness_centrality(graph, normalized=False, weight="length"))
    assert c.opsahl_betweenness(graph, alpha) == expected
    assert c.opsahl_betweenness(graph, alpha, capacity="strength") == expected


@settings(max_examples=25)
@given(connected_graphs(heaviest=2))
def test_the_kernels_give_the_same_as_plain_python(graph):
    measures = c.load_centrality, c.betweenness, c.link_load, c.link_betweenness
    with interpreted():
        plain = [measure(graph) for measure in measures]
    assert plain == [measure(graph) for measure in measures]
