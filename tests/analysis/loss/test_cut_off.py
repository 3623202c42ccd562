"""The routers that failures cut off."""

import networkx as nx
import pytest
from hypothesis import given

from analysis.loss.cut_off import CutOffFinder
from analysis.network.run_map import RunMap
from analysis.network.targets import Targets
from tests.helpers import connected_graphs, topology_of
from tests.testbed.simulation.helpers import simulate


@given(connected_graphs())
def test_every_single_failure_parts_the_pairs_that_networkx_finds(graph):
    def parted(rest):
        return sum(len(part) * (len(rest) - len(part)) for part in nx.connected_components(rest))

    expected = {str(node): parted(nx.restricted_view(graph, [node], [])) for node in graph}
    expected |= {
        f"{a}~{b}": parted(nx.restricted_view(graph, [], [(a, b)])) for a, b in graph.edges
    }
    run_map = RunMap(topology_of(graph))
    links, routers = CutOffFinder(run_map).by_single_failures(Targets(run_map).link_failures)
    found = {each.failure: each.pairs for each in links + routers}
    assert found == {name: pairs for name, pairs in expected.items() if pairs}


def test_a_link_that_rescues_pairs_does_not_look_harmful(tmp_path):
    runs = []
    for name, more in (("tail", ""), ("loop", "7 0\n")):
        path = tmp_path / f"{name}.edges"
        path.write_text("0 1\n1 2\n2 0\n2 3\n3 4\n4 5\n5 6\n6 7\n" + more)
        keys = {"policies": "uniform", "failures": "all,links:all", "failures_per_hour": 1}
        runs.append(simulate(tmp_path / name, path, **keys).result)
    tail, loop = runs
    assert loop.baseline.undelivered.per_day.value > tail.baseline.undelivered.per_day.value
    by_links = 30 + 32 + 30 + 24 + 14
    by_routers = 20 + 24 + 24 + 20 + 12
    assert tail.cut_off_pairs_per_failure == pytest.approx((0.7 * by_links + 0.3 * by_routers) / 8)
    assert "10 failures split the map" in tail.finding
    assert (loop.cut_off, loop.cut_off_pairs_per_failure) == ([], 0)


def test_the_routers_that_a_timeline_strands_are_in_the_finding(tmp_path):
    site = {"name": "site", "events": [{"at": 0, "action": "silence", "routers": ["0", "3"]}]}
    summary = simulate(tmp_path, "ring:9", failures="none", timelines=[site]).summary
    assert summary["cut_off"] == [{"failure": "site", "routers": ["1", "2"], "pairs": 20}]
    assert "site cuts off 2 of 9 routers (1 and 2)" in summary["finding"]


@pytest.mark.parametrize(("seconds", "routers"), [(0.5, []), (20, [["1", "2"]])])
def test_only_a_split_that_lasts_is_reported(tmp_path, seconds, routers):
    second = {"at": 1, "routers": ["3"]}
    back = second | {"at": 1 + seconds, "action": "restore"}
    timeline = {"name": "two", "events": [{"links": [["0", "1"]]}, second, back]}
    run = simulate(tmp_path, "ring:7", policies="uniform", failures="none", timelines=[timeline])
    assert [each.routers for each in run.result.cut_off] == routers
