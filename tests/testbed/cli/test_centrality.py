"""`loadmesh centrality`, and the measures as a run uses them."""

import os

import networkx as nx
import pytest
from typer.testing import CliRunner

from analysis import centrality as c
from testbed import Scenario, run
from testbed.cli import app
from tests.helpers import ROOT, loadmesh, loadmesh_json


@pytest.mark.parametrize(
    ("arguments", "key", "expected"),
    [
        ("line:3 --metric load", "values", {"0": 0, "1": 2, "2": 0}),
        ("line:3 --metric betweenness --normalize", "values", {"0": 0, "1": 1, "2": 0}),
        ("line:3 --metric load --links --directed", "values", {"0~1": 2, "1~2": 2}),
        ("line:3 --metric rbc --set 0,1~2 --sampling 0.5", "value", 3.5),
        ("line:4 --metric co-betweenness --sequence 2,1", "value", 1),
        ("line:3 --metric rbc --set 0,2~1 --sampling 0.5,1~2=0,0=0.25", "value", 1),
        ("line:4 --metric rbc --all 0,1 --all 3 --unless 2", "value", 2),
        ("line:4 --metric rbc --set 2 --existing 1", "value", 2),
        ("line:3 --metric rbc --existing 0", "values", {"0": 0, "1": 2, "2": 2}),
        ("line:4 --metric rbc --set 1,2 --no-endpoints", "value", 2),
        ("line:5 --metric betweenness --set 1,3 --normalize", "value", 1),
        ("ring:5 --metric rho --against betweenness", "kendalls_w", None),
    ],
)
def test_the_command(arguments, key, expected):
    assert loadmesh_json("centrality", *arguments.split())[key] == expected


def test_capacities_steer_max_flow_routing_and_each_answer_can_be_drawn(tmp_path):
    (tmp_path / "map").write_text("from,to,mbit\ns,a,3\na,t,9\ns,b,1\nb,t,1\n")
    (tmp_path / "demands").write_text("s t 4\n")
    options = "--routing", "max-flow", "--capacity", "mbit", "--traffic", tmp_path / "demands"
    command = "centrality", tmp_path / "map", "--metric", "rbc", *options
    expected = {"s": 4, "a": 3, "t": 4, "b": 1}
    assert loadmesh_json(*command)["values"] == pytest.approx(expected)
    pictures = {
        "--monitors 2": "traffic sampled",
        "--against flow-betweenness": "share of all flow-betweenness",
        "--links": "rbc",
        "--directed": "rbc",
    }
    for number, (question, words) in enumerate(pictures.items()):
        path = tmp_path / f"{number}.svg"
        answer = CliRunner().invoke(
            app, [*map(str, command), *question.split(), "--draw", str(path)]
        )
        assert answer.exit_code == 0 and words in path.read_text()


def test_a_growing_set_lists_each_step():
    command = "centrality", "line:6", "--metric", "co-betweenness", "--set", "2,4,1", "--growing"
    assert [step["value"] for step in loadmesh_json(*command)["sets"]] == [12, 4, 2]


def test_monitors_on_sndlib_demands_cover_more_and_more():
    placed = loadmesh_json(
        "centrality", "sndlib/polska", "--metric", "rbc", "--traffic", "demands", "--monitors", 12
    )
    curve = [monitor["coverage"] for monitor in placed["monitors"]]
    assert curve == sorted(curve) and curve[0] < 0.6 and curve[-1] == pytest.approx(1)
    assert (
        "--rho applies to rho only" in loadmesh("centrality", "ring:4", "--rho", 0, expect=2).stderr
    )


def test_measures_choose_failures_weigh_timers_and_read_recorded_routes(tmp_path):
    policies = ["uniform", "offline-rho", "offline-load", "pop"]
    results = run(
        Scenario(
            maps="Abilene", backend="sim", failures="rho:top:8", policies=policies, multipath=True
        ),
        tmp_path,
    )
    topology = results.record.topology
    rho = c.rho_geodesic_betweenness(topology, 2)
    assert [failure.name for failure in results.record.failures] == sorted(
        rho, key=rho.get, reverse=True
    )[:8]
    timers = results.routers.pivot(index="router", columns="arm", values="hello_interval")
    assert timers["offline-load"].tolist() == pytest.approx(timers["pop"].tolist())
    assert timers["offline-rho"].tolist() != pytest.approx(timers["pop"].tolist())
    assert results.arms["hellos_per_second"].tolist() == pytest.approx([28] * 4)
    assert "Which measure predicted the loss?" in (tmp_path / "report.html").read_text()

    def recorded(**instant):
        return c.RoutingBetweenness(
            topology, routing=c.recorded_routing(tmp_path, **instant)
        ).of_nodes()

    assert recorded() == pytest.approx(c.RoutingBetweenness(topology).of_nodes())
    victim = results.record.failures[0].name
    rest = topology.to_networkx()
    rest.remove_node(victim)
    repaired = {node: value + 1 for node, value in c.RoutingBetweenness(rest).of_nodes().items()}
    assert recorded(trial=0, time=30) == pytest.approx(repaired | {victim: 10})
    assert sum(recorded(trial=0, time=0.1).values()) < sum(recorded().values())


def test_load_differs_from_betweenness_on_the_manuals_example(tmp_path):
    source = ROOT / "examples/unequal-paths.edges"
    picture = tmp_path / "both.svg"
    found = loadmesh_json("centrality", source, "--against", "betweenness", "--draw", picture)
    graph = nx.read_edgelist(source)
    assert found["values"] == pytest.approx(nx.load_centrality(graph, normalized=False))
    between = nx.betweenness_centrality(graph, normalized=False)
    assert found["against_values"] == pytest.approx(between)
    assert found["values"]["w"] > 2 * between["w"]  # which counts each pair once
    assert "The orange nodes differ" in picture.read_text()
    loadmesh("centrality", "Geant2012", "--against", "betweenness", "--draw", tmp_path / "big.svg")
    assert "R² = " in (tmp_path / "big.svg").read_text()
    printed = loadmesh("centrality", "ring:5", "--against", "betweenness").stdout
    assert "nan" not in printed and "r squared: not defined" in printed


def test_a_tiny_map_is_measured_without_the_slow_imports():
    profile = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    imports = loadmesh("centrality", "ring:5", "--metric", "betweenness", env=profile).stderr
    names = {line.split()[-1] for line in imports.splitlines()}
    assert "numpy" in names and not names & {"numba", "scipy", "pandas", "matplotlib"}
