"""Runs and `tune` follow costs that differ by direction, and know of parallel links."""

import networkx as nx
import pytest

from analysis.network.forwarding import Forwarding
from testbed import Scenario, run
from tests.helpers import QUICK, loadmesh_json

# Round the ring one way is cheap, and the other way dear. The spur to e is doubled.
MAP = "source,target,cost,cost_back\na,b,1,9\nb,c,1,9\nc,d,1,9\nd,a,2,7\nd,e,1,1\nd,e,5,5\n"
NEXT_HOPS = {("a", "d"): "b", ("d", "a"): "a", ("b", "a"): "c", ("c", "b"): "d"}


@pytest.fixture
def source(tmp_path):
    (tmp_path / "map.csv").write_text(MAP)
    return tmp_path / "map.csv"


def assert_routes_follow_the_costs(record):
    nodes = record.topology.nodes
    index = record.topology.index
    for arm in range(len(record.arms)):
        routes = record.read(arm, None).tables["routes"]
        hops = Forwarding.from_snapshot(len(nodes), routes).hops
        assert {(a, b): nodes[hops[index[b], index[a]]] for a, b in NEXT_HOPS} == NEXT_HOPS


def test_simulated_routes_and_load_follow_each_direction(source, tmp_path):
    scenario = Scenario(maps=source, backend="sim", policies=["uniform", "best"], failures="mix")
    results = run(scenario, tmp_path / "run", report=False)
    assert_routes_follow_the_costs(results.record)
    assert results.record.manifest["format"] == 4
    graph = nx.DiGraph(["ab", "bc", "cd", "da", "de", "ed"])
    online = results.routers.set_index("label")["lc_online"].iloc[:5].to_dict()
    assert online == nx.load_centrality(graph, normalized=False)
    assert [each["failure"] for each in results.summary["cut_off"]] == ["d"]


@pytest.mark.emulation
def test_stock_daemons_are_told_the_right_direction(source, tmp_path):
    keys = {"daemons": ["babeld-tuned", "ospf"], "policies": "uniform", "failures": "none"}
    results = run(
        Scenario(maps=source, window=1, clock="virtual", **keys), tmp_path / "run", report=False
    )
    assert_routes_follow_the_costs(results.record)


def test_tune_speeds_up_the_direction_that_carries_the_traffic(source):
    tuned = loadmesh_json("tune", source, "--policy", "detour", *QUICK)
    # It is b's hellos that tell a of a failure, and b sends nothing to a.
    assert tuned["link_hello"]["b"]["a"] < 0.4 < tuned["link_hello"]["a"]["b"]
    assert tuned["links_without_detour"] == []
