"""Faults that overlap, frozen daemons, parallel links and segments, on each back end."""

import json
import shutil
from contextlib import contextmanager

import pytest

import loadmesh
from analysis.network.targets import Targets
from analysis.record.run_record import RunRecord
from tests.helpers import ROOT, STORED, map_file, plan_for
from tests.testbed.simulation.helpers import simulate

SIMULATED = {"backend": "sim"}
VIRTUAL = pytest.param({"clock": "virtual"}, marks=pytest.mark.emulation, id="virtual")
REAL = pytest.param({"timers": {"hello": 0.3}}, marks=pytest.mark.emulation, id="real")
# Two triangles, which only the two links between 2 and 3 join.
DUMBBELL = "0,1,1 1,2,1 0,2,1 2,3,1 2,3,2 3,4,1 4,5,1 3,5,1"
OSPF_MAP = str(ROOT / "examples" / "ospf-state.txt")


@contextmanager
def ring(keys, **more):
    with loadmesh.boot("ring:5", policies="uniform", **keys, **more) as network:
        assert network.path("0", "2") == ["0", "1", "2"]
        yield network


@pytest.mark.parametrize("keys", [SIMULATED, VIRTUAL])
def test_a_silent_router_that_is_stopped_says_no_goodbye_and_stays_silent(keys):
    with ring(keys) as network:
        network.fail("1", "silent")
        network.fail("1", "stop")
        network.sleep(0.3)
        assert network.path("0", "2") == [] and network.routes("0")["2"] == ["1"]
        network.restore("1", fault="stop")
        network.sleep(10)
        assert network.path("0", "2") == ["0", "4", "3", "2"] and not network.routes("1")
        network.restore("1", fault="silent")
        assert network.wait() and network.path("0", "2") == ["0", "1", "2"]


@pytest.mark.parametrize("keys", [SIMULATED, VIRTUAL])
def test_a_carrier_stays_down_when_its_router_crashes(keys):
    with ring(keys) as network:
        network.fail("1", "carrier")
        network.fail("1", "crash")
        network.sleep(1)
        assert list(network.status()["0"].hello_intervals) == ["e4"]
        network.restore(fault="carrier")
        network.sleep(1)
        assert sorted(network.status()["0"].hello_intervals) == ["e1", "e4"]
        assert network.status()["1"].failed


@pytest.mark.parametrize("keys", [SIMULATED, VIRTUAL, REAL])
def test_a_frozen_daemon_keeps_its_routes_is_given_up_and_goes_on(keys):
    with ring(keys) as network:
        before = network.routes("1")
        network.fail("1", "freeze")
        assert network.broken_paths() == 0 and network.path("0", "2") == ["0", "1", "2"]
        network.wait()
        assert network.path("0", "2") == ["0", "4", "3", "2"] and network.routes("1") == before
        network.restore("1")
        network.wait()
        assert network.path("0", "2") == ["0", "1", "2"]
        network.fail("1", "freeze")
        network.fail("1", "stop")
        network.sleep(2)
        assert not network.routes("1")


@pytest.mark.emulation
def test_packets_cross_a_frozen_router_of_any_daemon_as_the_analysis_says(tmp_path):
    keys = {"maps": "ring:5", "clock": "virtual", "policies": "uniform", "probes": 400}
    daemons = ["loadmesh", "babeld", "bird", "ospf"]
    scenario = loadmesh.Scenario(daemons=daemons, failures="1", fault="freeze", **keys)
    results = loadmesh.run(scenario, tmp_path, report=False)
    assert results.trials["recovered"].all() and not results.trials["paths_broken"].any()
    for arm in results.result.arms:
        assert arm.witness.probes_agree
        assert results.routes(arm.name, 0).path("0", "2") == ["0", "4", "3", "2"]


def test_a_timeline_undoes_one_of_two_faults_and_an_older_record_keeps_its_meaning(tmp_path):
    steps = [("silence", {}), ("stop", {}), ("restore", {"fault": "stop"})]
    events = [
        {"at": at, "action": a, "routers": ["1"]} | more for at, (a, more) in enumerate(steps)
    ]
    results = simulate(
        tmp_path, "ring:5", failures=None, timelines=[{"name": "x", "events": events}]
    )
    assert results.record.manifest["format"] == 4
    assert results.routes("uniform", 0).path("0", "2") == ["0", "4", "3", "2"]

    manifest = json.loads((STORED / "run-3" / "manifest.json").read_text())
    manifest["failures"][0]["events"] = results.record.manifest["failures"][0]["events"][:2]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    older = RunRecord(tmp_path)
    assert not older.links.state(after=older.failures[0].events).blocks((0, 1))


@pytest.mark.parametrize("keys", [SIMULATED, VIRTUAL])
def test_each_of_two_parallel_links_fails_alone_as_in_assess(tmp_path, keys):
    source = map_file(tmp_path, DUMBBELL)
    failures = "2~3#1,3~2#2,2~3"
    keys = {"policies": "uniform", "failures": failures, "probes": 600} | keys
    results = loadmesh.run(loadmesh.Scenario(maps=source, **keys), tmp_path / "run", report=False)
    trials = results.trials
    assert trials["failure"].tolist() == ["2~3#1", "2~3#2", "2~3"] and trials["recovered"].all()
    assert trials["paths_broken"].tolist() == [18, 0, 0]
    assert trials["unrepairable_pairs"].tolist() == [0, 0, 18]
    assert trials["probe_path_seconds"][0] == pytest.approx(trials["loss_path_seconds"][0], rel=0.1)
    assert not results.summary["warnings"]
    assert results.record.topology.notes == ("kept 1 parallel link(s) apart",)
    assert results.routes("uniform", 0).path("0", "5") == ["0", "2", "3", "5"]
    risks = loadmesh.assess(source).risks
    assert [(r.failed, r.cut_off_pairs) for r in risks if "2~3" in r.failed] == [(["2~3"] * 2, 18)]


def test_a_mix_has_each_parallel_link_unless_they_are_merged(tmp_path):
    source = map_file(tmp_path, DUMBBELL)
    keys = {"policies": "uniform", "failures": "mix", "link_share": 1}
    apart = simulate(tmp_path / "apart", source, report=True, **keys)
    assert set(apart.trials["weight"]) == {1 / 8} and {"2~3#1", "2~3#2"} < {
        *apart.trials["failure"]
    }
    assert [each.failure for each in apart.result.cut_off] == ["2", "3"]
    merged = simulate(tmp_path / "merged", source, links={"parallel": "merged"}, **keys)
    assert merged.summary["cut_off"][0] == {"failure": "2~3", "routers": [*"345"], "pairs": 18}
    assert [each.record.manifest["format"] for each in (apart, merged)] == [4, 1]
    again = loadmesh.rerun(tmp_path / "apart", "uniform", 0, tmp_path / "again")
    assert again.trials["loss_path_seconds"][0] == apart.trials["loss_path_seconds"][0] > 0


@pytest.mark.parametrize("keys", [SIMULATED, VIRTUAL])
def test_multipath_uses_both_of_two_equal_links_and_each_has_its_own_loss(tmp_path, keys):
    source = map_file(tmp_path, "0,1,1 0,1,1 1,2,1")
    named = [{"links": [["0", "1#2"]], "unicast_loss": 1, "one_way": True}]
    keys = {"multipath": True, "links": {"named": named}, "failures": "none"} | keys
    scenario = loadmesh.Scenario(maps=source, policies="uniform", window=4, **keys)
    (arm,) = loadmesh.run(scenario, tmp_path / "run", report=False).summary["arms"]
    # Half of the two paths from router 0 is lost, of six paths in all.
    assert arm["rest_undelivered_share"] == pytest.approx(1 / 6)
    assert arm["hellos_per_second"] == pytest.approx(6, rel=0.05)


def test_a_wire_beside_a_radio_is_a_link_of_its_own_and_two_radios_are_one(tmp_path):
    rows = "0,1,1,wire 0,1,2,radio 0,1,3,radio 1,2,1,radio"
    plan = plan_for(map_file(tmp_path, rows, "source,target,cost,medium"), links={"medium": "map"})
    assert [[port.name for port in own] for own in plan.ports[0].of] == [
        ["e1", "w1p1"],
        ["e0", "w2"],
        ["w1"],
    ]


def test_on_a_segment_a_port_fails_or_the_whole_of_it(tmp_path):
    keys = {"links": {"medium": "map"}, "failures": "mix", "link_share": 1, "policies": "uniform"}
    results = simulate(tmp_path, OSPF_MAP, report=True, **keys)
    names = [name.replace("192.0.2.", "") for name in results.trials["failure"]]
    alone = {"1~2#1", "1~2#2", "1~3", "2~3", "5~6"}
    assert set(names) == alone | {"port:3~4", "port:4~3", "port:5~3", "segment:3~4"}
    assert results.trials["recovered"].all()
    known = Targets(results.record.links.map)
    for failure in results.record.failures:
        assert known.find(failure.name).links == failure.events[0].links
    assert "the port of 192.0.2.3 towards 192.0.2.4" in (tmp_path / "report.html").read_text()


def test_a_run_that_began_with_merged_links_goes_on_with_them(tmp_path):
    keys = {"failures": "192.0.2.1~192.0.2.2", "policies": "uniform", "repeats": 2}
    before = simulate(tmp_path, OSPF_MAP, links={"parallel": "merged"}, **keys).trials
    # This makes it a record of release c61eec9, whose map kept both costs.
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    del manifest["checksum"], manifest["plan"], manifest["scenario"]["links"]["parallel"]
    manifest["topology"] = loadmesh.read_map(OSPF_MAP).to_dict()
    del manifest["topology"]["strands"]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    shutil.rmtree(tmp_path / "arms" / "0" / "trial-0001")
    assert simulate(tmp_path, OSPF_MAP, **keys).trials.equals(before)


def test_our_daemon_routes_and_counts_right_on_links_that_duplicate_and_reorder(tmp_path):
    links = {"duplicate": 0.2, "reorder": 0.2}
    results = simulate(tmp_path, links=links, policies=["uniform", "best"], failures="mix:4")
    assert results.trials["recovered"].all() and results.record.manifest["format"] == 4
    assert results.summary["arms"][0]["lc_max_error"] == pytest.approx(0)


@pytest.mark.parametrize("daemon", [{"mix": ["loadmesh"]}, {"like": "loadmesh"}])
def test_the_name_of_a_daemon_changes_no_figure(tmp_path, daemon):
    def figures(name, **keys):
        arms = [{"policy": "uniform"}, {"daemon": name, "policy": "best"}]
        arm = simulate(tmp_path / name, arms=arms, failures="mix:4", **keys).summary["arms"][1]
        return arm | {"name": "", "daemon": ""}

    assert figures("same", daemon={"same": daemon}) == figures("loadmesh")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"failures": "0~1", "fault": "freeze"}, "only a router can stop, crash, freeze"),
        ({"failures": "2~3#3"}, "numbered from 1 to 2"),
        ({"failures": "port:2~3"}, "share no switched segment"),
        ({"fault": "frieze"}, "freeze"),
        ({"timelines": [{"name": "x", "events": [{"fault": "stop"}]}]}, 'action = "restore"'),
        (
            {"timelines": [{"name": "x", "events": [{"action": "restore", "fault": "add"}]}]},
            "undoes",
        ),
    ],
)
def test_a_fault_that_cannot_be_is_refused(tmp_path, keys, message):
    with pytest.raises(ValueError, match=message):
        plan_for(map_file(tmp_path, DUMBBELL), **keys)
