"""Rho-geodesic betweenness, against enumerating paths and against published values."""

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import centrality as c
from analysis.centrality.rho_study import RhoStudy, against_random_walks
from analysis.report.figures import rho_figures
from tests.analysis.centrality.brute_force import FIGURE_4, graphs, pairs_with_paths
from tests.helpers import loadmesh_json, real_map
from topologies import InputError, read_map


@given(graphs(costs=[1, 2, 3]), st.integers(0, 3))
def test_rho_geodesic_betweenness_in_both_forms(graph, rho):
    usual = dict.fromkeys(graph, 0.0)
    literal = dict.fromkeys(graph, 0.0)
    between = dict(nx.all_pairs_dijkstra_path_length(graph))
    half = 1 if graph.is_directed() else 2
    for by_length, d in pairs_with_paths(graph):
        for x in [x for x in range(1, rho + 1) if by_length[d + x]] or [0]:
            paths = by_length[d] + by_length[d + x]
            for node in (node for path in paths for node in path[1:-1]):
                usual[node] += d / (d + x) / len(paths) / half
        paths = [path for x in range(rho + 1) for path in by_length[d + x]]
        for source, *inner, target in paths:
            for node in inner:
                literal[node] += (
                    d / (between[source][node] + between[node][target]) / len(paths) / half
                )
    assert c.rho_geodesic_betweenness(graph, rho, weight="weight") == pytest.approx(usual)
    assert c.rho_geodesic_betweenness(graph, rho, weight="weight", literal=True) == pytest.approx(
        literal
    )


@given(st.integers(2, 40), st.integers(0, 99), st.integers(0, 6))
def test_on_a_tree_it_is_betweenness(size, seed, rho):
    tree = nx.random_labeled_tree(size, seed=seed)
    expected = nx.betweenness_centrality(tree, normalized=False)
    assert c.rho_geodesic_betweenness(tree, rho) == pytest.approx(expected)


def test_the_rho_papers_figure_4():
    assert list(c.rho_geodesic_betweenness(FIGURE_4, 1).values()) == pytest.approx(
        [0, 2.667, 1.292, 2.667, 0], abs=1e-3
    )
    assert c.rho_geodesic_betweenness(FIGURE_4, 1, literal=True)["b"] == pytest.approx(
        3.58, abs=0.01
    )
    assert c.distance_scaled_betweenness(FIGURE_4)["b"] == pytest.approx(1.3, abs=0.05)
    assert list(c.random_walk_betweenness(FIGURE_4).values()) == pytest.approx(
        [0, 3.7, 1.3, 3.7, 0], abs=0.05
    )


def test_the_rho_papers_figure_3():
    values = c.rho_geodesic_betweenness(read_map(real_map("samples/rho-figure-3.edges")), 3)
    assert [values[node] for node in "cbe"] == pytest.approx([117.07, 39.56, 35.61], abs=0.01)


def test_a_rho_that_would_explode_is_refused_but_not_on_a_small_graph():
    with pytest.raises(InputError, match="smaller rho"):
        c.rho_geodesic_betweenness(nx.complete_graph(40), 9)
    assert c.rho_geodesic_betweenness(nx.complete_graph(5), 50) == c.rho_geodesic_betweenness(
        nx.complete_graph(5), 3
    )


def test_the_study_moves_the_dolphins_as_far_as_its_source_says():
    study = RhoStudy([read_map(real_map("samples/dolphins.gml"))], 1)
    moves = study.agreement().set_index("measure")[["most gained", "most lost"]]
    assert moves.loc["random-walk"].tolist() == [13, 21] and moves.loc["rho 1"].tolist() == [10, 18]


@pytest.mark.renders
def test_the_study_of_a_series_counts_who_can_carry_traffic(tmp_path):
    for day, links in enumerate(["ab bc cd bd de", "ab bc cd bd de", "ab bc cd de"]):
        (tmp_path / f"day-{day}").write_text("".join(f"{a} {b}\n" for a, b in links.split()))
    out = tmp_path / "out"
    summary = loadmesh_json("rho-study", tmp_path / "day-*", "--rho", 1, "--out", out)
    carrying = {row["measure"]: row["mean snapshots above 0"] for row in summary["series"]}
    assert (carrying["betweenness"], carrying["rho 1"]) == (7 / 5, 9 / 5)
    assert "credits 1 of the 3" in summary["finding"]
    assert len(list((out / "figures").glob("*.pdf"))) == 6


def test_rho_strays_further_from_random_walks_as_it_grows(monkeypatch):
    monkeypatch.setattr("analysis.centrality.rho_study.EXPONENTS", (2.0,))
    gaps, examples = against_random_walks(0)
    assert len(examples[2.0]) == 100 and gaps["least"].max() < 1e-3
    assert 0 < gaps["greatest"][0] < gaps["greatest"][1]


def test_the_figure_of_ties_has_bars_where_none_is_broken():
    study = RhoStudy([nx.star_graph(4)], 1)
    (bars,) = rho_figures.ties(study).axes[0].containers
    assert bars.datavalues.tolist() == [4] * 4 and not study.agreement()["ties broken"].any()
