"""Simulated flow counts, and the searches and classifiers built on them."""

import itertools
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from analysis.abc import Activity
from analysis.abc.classifiers import (
    NormalScaler,
    all_classifiers,
    cross_validated,
    score_groups,
    smallest_cover,
)
from analysis.abc.searches import STRATEGIES, Vantage, search
from analysis.abc.simulated import SimulatedTraffic
from tests.helpers import loadmesh, topology_of
from topologies import read_map


@pytest.mark.parametrize("distribution", ["uniform", "gaussian", "power-law"])
def test_a_pairs_chance_is_the_product_of_its_levels(distribution):
    activity = Activity(distribution, seed=2)
    expected = np.outer(*activity.levels(4)) * (1 - np.eye(4))
    drawn = np.zeros((4, 4))
    np.add.at(drawn, activity.draw(4, 200_000, np.random.default_rng(0)), 1)
    assert drawn / 200_000 == pytest.approx(expected / expected.sum(), abs=0.004)


def test_simulated_counts_of_all_pairs_average_to_betweenness_also_after_a_failure():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4))
    rng = np.random.default_rng(0)
    worlds = [SimulatedTraffic(topology_of(graph), seed) for seed in range(200)]
    counts = np.array([world.interval(Activity(), 8000, rng).exact for world in worlds])
    expected = 2 * np.array(list(nx.betweenness_centrality(graph, normalized=False).values()))
    assert counts.mean(axis=0) == pytest.approx(expected, rel=0.1)
    assert set(counts.sum(axis=1)) == {round(expected.sum())}
    after = worlds[0].without([5]).interval(Activity(), 8000, rng)
    graph.remove_node(5)
    assert after.exact[5] == 0
    assert after.exact.sum() == round(
        2 * sum(nx.betweenness_centrality(graph, normalized=False).values())
    )
    assert after.estimates(range(12)) == pytest.approx(after.exact, abs=0.01)
    assert sum(after.link_estimates(6).values()) == pytest.approx(after.exact[6], abs=0.01)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_search_reads_only_the_routers_that_it_has_visited(strategy):
    topology = read_map("barabasi:300,2")
    rng = np.random.default_rng(0)
    interval = SimulatedTraffic(topology).interval(Activity(), 20_000, rng)
    vantage = Vantage(topology, interval)
    asked = set()
    for name in ("count", "links"):
        read = getattr(vantage, name)
        setattr(vantage, name, lambda router, read=read: asked.add(router) or read(router))
    before = {290, 291, 292, 293}
    for visited in itertools.islice(search(vantage, strategy, sorted(before), rng), 7):
        new = set(visited) - before
        assert asked <= set(visited) and len(new) <= 4
        assert all(before & topology.adjacency[router].keys() for router in new)
        before = set(visited)
    assert interval.exact[visited[0]] > np.sort(interval.exact)[-6]


def test_the_cover_is_the_smallest_where_greedy_is_not():
    rows = np.array([[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [1, 1, 0, 1, 1, 0]], float)
    assert smallest_cover(np.column_stack([rows, np.zeros(3)]), 0.9) == [0, 1]


def test_counts_are_scaled_by_the_normal_intervals_alone():
    counts = np.array([[99.0], [101], [110], [9000]])
    labels = np.array([0, 0, 1, 1])
    low, high, small, large = NormalScaler().fit_transform(counts, labels)[:, 0]
    assert (low, high) == pytest.approx((-1, 1), abs=0.01) and 5 < small < large < 50


def test_two_sensors_tell_what_neither_tells_alone():
    rng = np.random.default_rng(0)
    labels = np.repeat([0, 1], 100)
    train, test = (
        rng.normal(size=(200, 1)) * 10 + rng.normal(size=(200, 2)) + np.outer(labels, [4, -4])
        for _ in range(2)
    )
    alone, together = (score_groups(train, test, labels, size) for size in (1, 2))
    assert max(unseen for _, unseen in alone.values()) < 0.7 and together[0, 1][1] > 0.95


def test_fewer_intervals_than_folds_are_still_cross_validated():
    counts = np.array([[1.0], [2], [90], [91]])
    labels = np.array([0, 0, 1, 1])
    model = all_classifiers()["decision tree"]
    assert cross_validated(model, counts, counts + 0.5, labels, 10) == 1


@pytest.mark.renders
def test_the_study_runs_whole_on_a_small_map_and_says_what_it_took_for_costs(tmp_path):
    graph = nx.barabasi_albert_graph(200, 2, seed=0)
    (tmp_path / "map").write_text("".join(f"{a} {b} 1\n" for a, b in graph.edges))
    options = "--transactions", 10_000, "--intervals", 32, "--folds", 2, "--out", tmp_path / "out"
    done = loadmesh("abc", "study", tmp_path / "map", *options, "--json")
    summary = json.loads(done.stdout)
    assert "column 3 as the cost" in done.stderr
    assert summary["correlation"] > 0.999 and summary["top_10_found_in_6_hops"]["BCN"] >= 9
    for suffix in ("", "_cross_validated"):  # Detection trains on only eight normal intervals here.
        assert summary["location" + suffix]["RBF SVC"] > 0.95
        assert summary["detection" + suffix]["RBF SVC"] > 0.8
    lengths = pd.read_csv(tmp_path / "out" / "tables" / "convergence.csv")
    assert lengths["spread"].iloc[-1] < 0.0163 < lengths["spread"].iloc[-2]
    assert summary["detection_transactions"] == lengths["packets"].iloc[-1]
    by_size = [group["mean accuracy"] for group in summary["sensor_groups"] if not group["noise"]]
    assert by_size == sorted(by_size) and len(by_size) == 3
    assert len(list((tmp_path / "out" / "figures").glob("*.pdf"))) == 8
