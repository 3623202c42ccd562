"""`tune`'s prediction, against brute force and against the simulator."""

import networkx as nx
import pytest
from hypothesis import given

from agents.babel.config import Timers
from analysis.tuning.advice import tune_map
from tests.helpers import ROOT, connected_graphs, loadmesh, loadmesh_json, topology_of
from tests.testbed.simulation.helpers import simulate

DUMPS = ROOT / "examples" / "dumps"


def tuned(graph):
    topology = topology_of(graph)
    return tune_map(topology, None, "detour", Timers())


def test_the_prediction_is_what_following_every_path_gives():
    graph = nx.lollipop_graph(3, 2)
    graph.add_edges_from([(0, 5), (5, 6), (6, 7), (7, 3), (5, 8)])
    for place, link in enumerate(graph.edges):
        graph.edges[link]["weight"] = 2**place  # so no two paths tie
    tuning = tuned(graph)
    losses = {"links": [0, 0], "routers": [0, 0]}
    for source, paths in nx.all_pairs_dijkstra_path(graph):
        for goal, path in paths.items():
            for near, far in nx.utils.pairwise(path):
                for kind, gone in (("links", ([], [(near, far)])), ("routers", ([far], []))):
                    rest = nx.restricted_view(graph, *gone)
                    if goal in rest and nx.has_path(rest, source, goal):
                        losses[kind][0] += 1
                        losses[kind][1] += tuning.by_neighbour(far)[near]
    for kind, (before, after) in losses.items():
        assert getattr(tuning.prediction, kind) == pytest.approx(1 - after / before)
    assert tuning.prediction.mix > 0.1


@given(connected_graphs(most=14, heaviest=5))
def test_detour_keeps_the_budget_and_slows_no_link_with_a_way_round_by_more_than_half(graph):
    tuning = tuned(graph)
    rates = [1 / interval for own in tuning.intervals for interval in own.values()]
    assert sum(rates) == pytest.approx(2 * len(graph.edges))
    for a, b in set(graph.edges) - set(nx.bridges(graph)):
        assert max(tuning.by_neighbour(a)[b], tuning.by_neighbour(b)[a]) <= 1.5 + 1e-9


def test_the_example_gains_on_links_and_on_routers_as_predicted(tmp_path):
    advice = loadmesh_json("tune", DUMPS, "--policy", "detour", "--hello", 4)
    keys = {"policies": ["uniform", "detour"], "failures": "mix", "timers": {"hello": 4}}
    detour = simulate(tmp_path, str(DUMPS), repeats=4, **keys).result.arms[1].undelivered
    measured = [detour.reduction.value, *(kind.reduction.value for kind in detour.by_kind)]
    assert advice["advice"] == "apply" and min(measured) > 0
    assert list(advice["predicted_reduction"].values()) == pytest.approx(measured, abs=0.08)


@pytest.mark.parametrize("source", ["ring:9", "line:4"])
def test_nothing_is_changed_where_there_is_nothing_to_gain(source):
    advice = loadmesh_json("tune", source, "--policy", "detour")
    assert advice["advice"] == "keep" and set(advice["hello"].values()) == {1}
    assert "Keep your timers" in loadmesh("tune", source, "--policy", "detour").stdout


def test_fragments_set_the_update_interval_only_if_it_is_given(tmp_path):
    def fragments(name, *options):
        loadmesh("tune", DUMPS, "--hello", 4, "--out", tmp_path / name, *options)
        files = (tmp_path / name / "fragments").rglob("*.conf")
        lines = [line for file in files for line in file.read_text().splitlines()]
        return [line for line in lines if not line.startswith("#")]

    assert all("hello" in line and "update" not in line for line in fragments("kept"))
    assert all("60.00" in line or "60000 ms" in line for line in fragments("set", "--update", 60))
