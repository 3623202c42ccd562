import math
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from analysis.convergence import converge, load_on_routing
from analysis.convergence.distance_vector import send_times
from analysis.convergence.study import graph_of_diameter
from tests.helpers import connected_graphs, loadmesh_json
from topologies import InputError


def plain_algorithm_2(graph, seed):
    """The paper's pseudo-code, message by message."""
    tables = {v: {v: {"m": 0, "nh": set(), "in": {}, "load": 0.0}} for v in graph}
    last = np.zeros((3, len(graph)))
    for number in range(1, 4 * len(graph)):
        times = send_times(len(graph), number, seed)
        for u in np.argsort(times):
            for v in graph[u]:
                for d, sent in tables[u].items():
                    if d == v:
                        continue
                    row = tables[v].setdefault(
                        d, {"m": math.inf, "nh": set(), "in": {}, "load": 0.0}
                    )
                    if sent["m"] + 1 < row["m"]:
                        row["m"] = sent["m"] + 1
                        row["nh"] = set()
                    if sent["m"] + 1 == row["m"] and u not in row["nh"]:
                        row["nh"].add(u)
                        last[0, v] = times[u]
                    row["in"][u] = (
                        (1 + sum(sent["in"].values())) / len(sent["nh"]) if v in sent["nh"] else 0
                    )
                    if u in row["nh"] and abs(row["load"] - sent["load"]) > 1e-8:
                        row["load"] = sent["load"]
                        last[2, v] = times[u]
                own = sum(sum(row["in"].values()) for row in tables[v].values())
                if abs(own - tables[v][v]["load"]) > 1e-8:
                    tables[v][v]["load"] = own
                    last[1, v] = times[u]
                    last[2, v] = times[u]
    return last


@settings(max_examples=40)
@given(connected_graphs(most=12))
def test_the_array_model_agrees_with_the_pseudo_code_and_with_networkx(graph):
    result = converge(graph, seed=3)
    assert result.load == pytest.approx(list(nx.load_centrality(graph, normalized=False).values()))
    assert np.array(result[1:]) == pytest.approx(plain_algorithm_2(graph, 3))


@given(connected_graphs())
def test_algorithm_1_gives_the_load_within_the_papers_bound(graph):
    towards = {d: nx.predecessor(graph, d) for d in graph}
    load, rounds = load_on_routing({v: {d: towards[d][v] for d in graph if d != v} for v in graph})
    assert load == pytest.approx(nx.load_centrality(graph, normalized=False))
    assert rounds == nx.diameter(graph) - 1


def test_algorithm_1_names_a_loop():
    with pytest.raises(InputError, match="a -> b -> a"):
        load_on_routing({"a": {"c": ["b"]}, "b": {"c": ["a"]}})


@pytest.mark.parametrize("model", ["erdos", "barabasi"])
@pytest.mark.parametrize("diameter", [3, 5])
def test_drawn_graphs_have_the_wanted_diameter(model, diameter):
    assert nx.diameter(graph_of_diameter(model, 100, diameter, random.Random(0))) == diameter


@pytest.mark.renders
def test_the_study_writes_its_report(tmp_path):
    options = "--nodes", 80, "--diameters", "3,5", "--graphs", 4
    rows = loadmesh_json("convergence", "--out", tmp_path, *options)["rows"]
    assert all(row["t_nh"] <= row["diameter"] + 0.1 and row["t_sl"] < row["t_l"] for row in rows)
    assert len(rows) == 4 and (tmp_path / "figures" / "time-by-node.pdf").exists()
