"""`loadmesh centrality`, and the measures as a run uses them."""

import pytest

from analysis import centrality as c
from testbed import Scenario, run
from tests.helpers import loadmesh, loadmesh_json


@pytest.mark.parametrize(
    ("arguments", "key", "expected"),
    [
        ("line:3 --metric load", "values", {"0": 0, "1": 2, "2": 0}),
        ("line:3 --metric betweenness --normalize", "values", {"0": 0, "1": 1, "2": 0}),
        ("line:3 --metric load --links --directed", "values", {"0~1": 2, "1~2": 2}),
        ("line:3 --metric rbc --set 0,1~2 --sampling 0.5", "value", 3.5),
        ("line:4 --metric co-betweenness --sequence 2,1", "value", 1),
        ("ring:5 --metric rho --against betweenness", "kendalls_w", None),
    ],
)
def test_the_command(arguments, key, expected):
    assert loadmesh_json("centrality", *arguments.split())[key] == expected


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
            maps="Abilene", backend="sim", failures="rho:top:4", policies=policies, multipath=True
        ),
        tmp_path,
    )
    topology = results.record.topology
    rho = c.rho_geodesic_betweenness(topology, 2)
    assert [failure.name for failure in results.record.failures] == sorted(
        rho, key=rho.get, reverse=True
    )[:4]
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
    victim, rest = results.record.failures[0].name, topology.to_networkx()
    rest.remove_node(victim)
    repaired = {node: value + 1 for node, value in c.RoutingBetweenness(rest).of_nodes().items()}
    assert recorded(trial=0, time=30) == pytest.approx(repaired | {victim: 10})
    assert sum(recorded(trial=0, time=0.1).values()) < sum(recorded().values())
