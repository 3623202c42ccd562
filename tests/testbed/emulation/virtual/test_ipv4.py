"""Experiments over IPv4, with the built-in daemons, RIP, BGP and each router's own file."""

import subprocess

import pytest

import loadmesh as api
from analysis.explanation.messages import Subject, frames_in, messages_in
from analysis.network.families import IPV4
from testbed.execution.workers import Workers
from tests.helpers import ROOT, map_file

pytestmark = pytest.mark.emulation
EXAMPLES = ROOT / "examples"
QUICK = {"clock": "virtual", "measure": "loss", "family": "ipv4", "window": 3}
ONLY_IPV4 = """
log stderr all;
router id {router_id_ipv4};
protocol device { }
protocol kernel { ipv4 { export all; }; }
protocol ospf v2 { area 0 { stubnet {router_id_ipv4}/32; interface "e*" { type ptp; hello 1; }; }; }
"""


def bird(**keys):
    command = ["bird", "-f", "-c", "{config}", "-s", "{folder}/control"]
    return {"daemon": {"mine": {"command": command, **keys}}, "daemons": "mine"}


def run(out, **keys):
    usual = QUICK | {"maps": "ring:4", "failures": "0~1", "policies": "uniform"}
    return api.run(api.Scenario(**usual | keys), out, report=False)


def tshark(folder, shown, *fields):
    capture = folder / "arms/0/trial-0000/capture.pcapng"
    command = ["tshark", "-r", capture, "-oudp.check_checksum:TRUE", f"-Y{shown}", "-Tfields"]
    command += [f"-e{field}" for field in fields]
    return subprocess.check_output(command, text=True).replace(",", " ").split()


def test_the_babel_daemons_carry_test_packets_to_addresses_and_prefixes(tmp_path):
    results = run(tmp_path, daemons="loadmesh+babeld+bird", prefixes=3, probes=300)
    (arm,) = results.summary["arms"]
    assert arm["probes_agree"] and arm["probe_path_seconds"] > 1
    assert arm["rest_missing_routes"] == arm["rest_probe_loss_share"] == 0


def test_ospf_is_version_2_and_carries_test_packets_to_a_gateway(tmp_path):
    results = run(tmp_path, daemons="ospf-bfd", traffic="gateways:0", probes=300, capture=True)
    (arm,) = results.summary["arms"]
    assert arm["probes_agree"] and arm["probe_demand_seconds"] > 1
    assert results.routes(arm["name"], 0)["1"]["0.0.0.0/0"] == ["2"]
    seen = tshark(tmp_path, "udp || ospf", "udp.checksum.status", "ospf.version")
    assert set(seen) == {"1", "2"}  # The checksums of BFD are good, and OSPF is of version 2.


def test_a_live_network_answers_pings_and_splits_over_parallel_links(tmp_path):
    source = map_file(tmp_path, "a,b,1 a,b,1 b,c,1 a,d,1 d,c,1")
    keys = {"daemons": "ospf", "family": "ipv4", "clock": "virtual", "multipath": True}
    with api.boot(source, **keys) as network:
        assert "/22" not in network.on("a", "ip route show proto ospf").stdout
        assert network.status()["c"].address == "10.0.0.3"
        assert sorted(set(network.routes("a")["c"])) == ["b", "d"]
        network.fail("a~b", "carrier")
        network.wait()
        assert network.path("a", "b") == ["a", "d", "c", "b"]
        assert "from 10.0.0.2: icmp_seq=1 ttl=253" in network.on("a", "ping -c1 -n @b").stdout


def test_taps_count_no_packet_of_ospf_as_a_flow(tmp_path):
    keys = {"abc": {"seconds": 1, "rate": 200}, "measure": "all", "failures": "none"}
    flows = run(tmp_path, maps="line:3", daemons="ospf", **keys).abc
    assert flows["abc"].round().tolist() == flows["exact"].tolist() == [0, 2, 0]


@pytest.mark.parametrize(
    ("example", "daemon", "hello", "seconds"),
    [("bgp", "bgp", 2, (4, 6.5)), ("bgp", "bgp-bfd", 0.3, (0.6, 1.2)), ("rip", "rip", 2, (4, 16))],
)
def test_rip_and_bgp_agree_with_packets_and_say_that_they_ignore_costs(
    tmp_path, example, daemon, hello, seconds
):
    source = map_file(tmp_path, "a,b,1 b,c,1 c,d,1 d,e,1 e,a,9")
    keys = QUICK | {"arms": [{"daemon": daemon, "hello": hello}], "probes": 40, "window": 8}
    scenario = api.read_scenario(
        EXAMPLES / f"{example}.toml", maps=source, failures="b~c", capture=True, **keys
    )
    summary = api.run(scenario, tmp_path / "out", report=False).summary
    (arm,) = summary["arms"]
    assert arm["probes_agree"] and seconds[0] < arm["seconds_per_path"] < seconds[1]
    assert not arm["unsettled_trials"] and "not the map's shortest" in summary["finding"]
    if daemon != "rip":
        assert arm["hellos_per_second"] == pytest.approx(10 / hello / 0.875, rel=0.15)
    if daemon != "bgp-bfd":
        frames = frames_in(tmp_path / "out/arms/0/trial-0000/capture.pcapng")
        ours = [m.text for *_, f in frames for m in messages_in(f, Subject(IPV4.prefix(2), {}))]
        fields = "rip.ip", "bgp.nlri_prefix", "bgp.withdrawn_prefix"
        theirs = tshark(tmp_path / "out", daemon, *fields)
        assert sum("session" not in each for each in ours) == theirs.count("10.0.0.3") > 0


def test_bgp_outlasts_a_short_silence_by_tcps_retransmissions_and_repeats_exactly(tmp_path):
    # The keepalives of 2.5 s are lost, and without TCP's repetitions all later ones would wait.
    link = {"links": [["0", "1"]]}
    events = [link | {"at": 0}, link | {"at": 2.5, "action": "restore"}]
    keys = QUICK | {"arms": [{"daemon": "bgp", "hello": 2}], "failures": "none", "rules": True}
    keys |= {"timelines": [{"name": "short", "events": events}], "measure": "all"}

    def changes(name, **more):
        scenario = api.read_scenario(EXAMPLES / "bgp.toml", **keys | more)
        record = api.run(scenario, tmp_path / name, report=False).record
        return record.read_trial(0, 0).tables["changes"]["time"].tolist()

    assert changes("short") == []
    lossy = {"links": {"loss": 0.2}, "failures": "0", "timelines": [], "rules": False}
    lossy |= {"prefixes": {"1": 400}, "capture": True, "window": 2}
    assert changes("first", **lossy) == changes("again", **lossy) != []
    frames = frames_in(tmp_path / "first/arms/0/trial-0000/capture.pcapng")
    assert max(len(frame) for *_, frame in frames) == 1514  # Large updates leave in segments.


def test_a_routers_own_file_takes_effect_and_travels_with_the_run(tmp_path):
    scenario = api.read_scenario(EXAMPLES / "filters/filters.toml", failures="none", window=3)
    results = api.run(scenario, tmp_path, report=False)
    topology = results.record.topology
    routes = results.routes("filtered")
    ways = {to: routes.path("Denver", to)[1] for to in ("New York", "Chicago")}
    assert {to: topology.label(hop) for to, hop in ways.items()} == {
        "New York": "Sunnyvale",
        "Chicago": "Kansas City",
    }
    assert api.read_scenario(tmp_path / "scenario.toml").daemon == scenario.daemon


def test_a_missing_or_rejected_file_names_its_router(tmp_path):
    (folder := tmp_path / "configs").mkdir()
    keys = {"maps": map_file(tmp_path, "Bonn,Ulm,1"), "failures": "none"}
    (folder / "bonn.conf").write_text(ONLY_IPV4, "utf-16")
    with pytest.raises(api.InputError, match="no file for router Ulm"):
        run(tmp_path / "missing", **keys, **bird(config_folder=folder))
    (folder / "Ulm").write_text(ONLY_IPV4 + "filter broken {")
    (warning, *_) = run(tmp_path / "rejected", **keys, **bird(config_folder=folder)).result.warnings
    assert "router Ulm died" in warning and "syntax error" in warning


def test_a_line_that_frr_leaves_out_is_not_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr("testbed.execution.executor.Workers", Workers)  # The fault ends them.
    own = api.read_scenario(EXAMPLES / "ospf.toml").daemon["my-ospf"].model_dump(exclude_unset=True)
    own["configs"] = {"1.conf": own["config"] + " no such command\n"}
    with pytest.raises(api.InputError, match=r"router 1 rejects .*no such command"):
        run(tmp_path, daemon={"mine": own}, daemons="mine", family="ipv6", failures="none")


def test_a_configuration_for_ipv4_runs_with_that_family_and_else_is_told_so(tmp_path):
    keys = bird(config=ONLY_IPV4) | {"failures": "none"}
    assert run(tmp_path / "ipv4", **keys).result.complete
    (warning, *_) = run(tmp_path / "ipv6", **keys, family="ipv6").result.warnings
    assert "no IPv6 route appeared" in warning and "--family ipv4" in warning
    announcing = (
        "router id {router_id_ipv4}; protocol device {} protocol kernel { ipv6 { export all; }; } "
        "protocol static { ipv6; route 2001:db8:{index}::/48 blackhole; } protocol babel { ipv6 "
        '{ export all; }; interface "e*" { type wired; }; }'
    )
    (warning, *_) = run(tmp_path / "other", **keys | bird(config=announcing)).result.warnings
    assert "but the daemons made IPv6 routes" in warning
