import gzip
import itertools
import os
import random
import shutil
import subprocess
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrHopByHop
from scapy.layers.l2 import ARP, CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether
from scapy.utils import PcapNgWriter, wrpcap

from analysis import Results
from analysis.abc import Activity, count_capture, read_sketch
from analysis.abc.classifiers import smallest_cover
from analysis.abc.searches import STRATEGIES, Vantage, search
from analysis.abc.simulated import SimulatedTraffic
from tests.helpers import ROOT, loadmesh, loadmesh_json, topology_of
from topologies import InputError, read_map

MACS = {"src": "02:00:00:00:00:01", "dst": "02:00:00:00:00:02"}
V4, V6 = {"src": "192.0.2.1", "dst": "192.0.2.2"}, {"src": "2001:db8::1", "dst": "2001:db8::2"}
PACKETS = [
    IP(**V4) / TCP(sport=1, dport=80),
    IP(**V4) / TCP(sport=2, dport=80),
    IP(**V4) / TCP(dport=443),
    IP(**V4, frag=9, proto=6) / b"no header here",
    IP(src=V4["dst"], dst=V4["src"]) / ICMP(),
    IPv6(**V6) / UDP(dport=9),
    IPv6(**V6) / IPv6ExtHdrHopByHop() / UDP(dport=9),
    IPv6(**V6) / TCP(dport=9),
    IPv6(src="fe80::1", dst="ff02::1:6") / UDP(sport=6696, dport=6696),
]
FRAMINGS = {
    "ethernet": (1, lambda packet: Ether(**MACS) / packet),
    "two vlans": (1, lambda packet: Ether(**MACS) / Dot1AD() / Dot1Q() / packet),
    "cooked": (113, lambda packet: CookedLinux() / packet),
    "cooked 2": (276, lambda packet: CookedLinuxV2() / packet),
    "raw": (101, bytes),
}


def estimate(path, **options):
    return round(count_capture(path, **options).sketch.estimate)


@pytest.mark.parametrize("framing", FRAMINGS)
@pytest.mark.parametrize("byte_order", "<>")
def test_pairs_and_features_are_counted_on_every_link_type(tmp_path, framing, byte_order):
    (link_type, frame), path = FRAMINGS[framing], tmp_path / "capture"
    wrpcap(
        str(path),
        [frame(p) for p in PACKETS],
        linktype=link_type,
        endianness=byte_order,
        gz=byte_order == ">",
    )
    assert estimate(path) == 3
    assert estimate(path, features=["protocol"]) == 4
    assert estimate(path, features=["protocol", "port"]) == 6
    assert estimate(path, own=["192.0.2.2"]) == 1


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    rng, path = random.Random(0), tmp_path_factory.mktemp("capture") / "many.pcapng"
    template = bytes(Ether(**MACS) / IP(**V4) / UDP(sport=9, dport=9))
    with PcapNgWriter(str(path)) as writer:
        writer.write(Ether(**MACS) / ARP(hwsrc=MACS["src"], psrc="192.0.2.1"))
        for _ in range(20_000):
            ends = bytes([192, 0, 2, rng.randrange(120), 198, 51, 100, rng.randrange(120)])
            writer.write_packet(template[:26] + ends + template[34:], sec=0)
    return path


def test_the_count_agrees_with_tshark(many):
    if not shutil.which("tshark") and not os.environ.get("CI"):
        pytest.skip("needs tshark")
    command = [
        "tshark",
        "-n",
        "-r",
        many,
        "-Y",
        "ip",
        "-T",
        "fields",
        "-e",
        "ip.src",
        "-e",
        "ip.dst",
    ]
    distinct = len(set(subprocess.check_output(command).splitlines()))
    result = loadmesh_json("abc", "count", many)
    assert result["bounds"][0] < distinct < result["bounds"][1]
    assert (result["packets"], result["counted"]) == (20_001, 20_000)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_truncated_capture_gives_the_count_so_far(many, tmp_path, pack):
    data = pack(many.read_bytes())
    (tmp_path / "cut").write_bytes(data[: len(data) // 2 + 1])
    result = count_capture(tmp_path / "cut")
    assert 9000 < result.packets < 11_000 and "cut short" in result.warnings[0]
    assert 0.5 < result.sketch.estimate / estimate(many) < 0.8


def test_a_damaged_capture_never_crashes(many, tmp_path):
    wrpcap(str(tmp_path / "good"), [Ether(**MACS) / packet for packet in PACKETS])
    rng, outcomes = random.Random(1), Counter()
    for original in (many.read_bytes()[:600], (tmp_path / "good").read_bytes()) * 400:
        data = bytearray(original[: rng.randint(0, 700)])
        for position in rng.sample(range(len(data)), min(len(data), 3)):
            data[position] = rng.choice([0, 1, 12, 255])
        (tmp_path / "bad").write_bytes(data)
        try:
            outcomes[bool(count_capture(tmp_path / "bad").warnings)] += 1
        except InputError:
            outcomes["refused"] += 1
    assert len(outcomes) == 3


def test_stored_sketches_merge_into_the_union(many, tmp_path):
    (tmp_path / "half").write_bytes(many.read_bytes()[:700_000])
    whole = loadmesh_json("abc", "count", many, "--save", tmp_path / "a")
    loadmesh("abc", "count", tmp_path / "half", "--save", tmp_path / "b")
    loadmesh("abc", "count", many, "--features", "port", "--save", tmp_path / "c")
    assert (
        whole["bounds"][0]
        < loadmesh_json("abc", "merge", tmp_path / "a", tmp_path / "b")["abc"]
        < whole["bounds"][1]
    )
    assert (
        "different features"
        in loadmesh("abc", "merge", tmp_path / "a", tmp_path / "c", expect=2).stderr
    )


def test_a_sketch_stored_by_an_earlier_release_opens_and_matches_new_keys(tmp_path):
    stored, features = read_sketch(ROOT / "tests" / "stored" / "sketch-1.json")
    wrpcap(str(tmp_path / "capture"), [Ether(**MACS) / packet for packet in PACKETS])
    fresh = count_capture(tmp_path / "capture", features=features).sketch
    assert round(stored.estimate) == round(stored.merged(fresh).estimate) == 6


@pytest.mark.parametrize("distribution", ["uniform", "gaussian", "power-law"])
def test_a_pairs_chance_is_the_product_of_its_levels(distribution):
    activity = Activity(distribution, seed=2)
    expected = np.outer(*activity.levels(4)) * (1 - np.eye(4))
    drawn = np.zeros((4, 4))
    np.add.at(drawn, activity.draw(4, 200_000, np.random.default_rng(0)), 1)
    assert drawn / 200_000 == pytest.approx(expected / expected.sum(), abs=0.004)


def test_simulated_counts_of_all_pairs_average_to_betweenness_also_after_a_failure():
    graph, rng = (
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4)),
        np.random.default_rng(0),
    )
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
    topology, rng = read_map("barabasi:300,2"), np.random.default_rng(0)
    interval = SimulatedTraffic(topology).interval(Activity(), 20_000, rng)
    vantage, asked = Vantage(topology, interval), set()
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


def test_the_study_runs_whole_on_a_small_map(tmp_path):
    options = "--transactions", 10_000, "--intervals", 32
    summary = loadmesh_json("abc", "study", "barabasi:200,2", "--out", tmp_path, *options)
    assert summary["correlation"] > 0.999 and summary["top_10_found_in_6_hops"]["BCN"] >= 9
    assert summary["location"]["RBF SVC"] > 0.95 and summary["detection"]["RBF SVC"] > 0.8
    assert len(list((tmp_path / "figures").glob("*.pdf"))) == 7


def test_a_model_of_the_map_names_the_router_that_failed_in_a_run(tmp_path):
    loadmesh("abc", "run", "Geant2012", "--backend", "sim", "--out", tmp_path / "run")
    loadmesh("abc", "train", "Geant2012", "--out", tmp_path / "model")
    answer = loadmesh_json("abc", "locate", tmp_path / "run", "--model", tmp_path / "model")
    assert (answer["correct"], answer["failures"], len(answer["sensors"])) == (5, 5, 9)
    assert not {window["failed"] for window in answer["windows"]} & set(answer["sensors"])


@pytest.mark.emulation
def test_live_taps_count_what_the_kernel_forwards_and_nothing_else(tmp_path):
    (tmp_path / "s.toml").write_text(
        'maps = "ring:7"\npolicies = "pop"\nfailures = "3"\n'
        "[timers]\nhello = 0.4\n[abc]\nseconds = 2\n"
    )
    (arm,) = loadmesh_json("run", tmp_path / "s.toml", "--out", tmp_path / "run")["arms"]
    assert arm["capture_drops"] == 0 and arm["abc_max_relative_error"] < 1e-3
    counts = Results(tmp_path / "run").abc["abc"].round().tolist()
    assert counts == [6] * 7 + [12, 8, 0, 0, 0, 8, 12]
    assert "What do the taps see?" in (tmp_path / "run" / "report.html").read_text()
