"""Folders of dumps. `examples/dumps` is from the real programs; see also `test_tune.py`."""

import shutil

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.helpers import ROOT, connected_graphs
from topologies import InputError, read_map
from topologies.export import WRITERS

EXAMPLE = ROOT / "examples" / "dumps"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "dumps")


def write_babeld(folder, router, addresses, heard):
    """`heard` has the interface, the address, the router and the cost of each neighbour."""
    lines = [f"my-id {(router + 1).to_bytes(8).hex(':')}", "ok"]
    lines += [f"add interface {name} up true ipv6 {own}" for name, own in addresses.items()]
    for name, address, other, cost in heard:
        lines.append(f"add neighbour 1 address {address} if {name} rtt 1.5 rttcost 0 cost {cost}")
        origin = (other + 1).to_bytes(8).hex(":")
        lines.append(f"add route 2 id {origin} metric {cost} refmetric 0 via {address} if {name}")
    (folder / f"{router}.txt").write_text("\n".join([*lines, "ok", ""]))


@given(connected_graphs(heaviest=500), st.sampled_from(["by end", "by router", "by interface"]))
def test_any_network_is_rebuilt_however_its_addresses_repeat(tmp_path_factory, graph, addressing):
    def address(router, towards):
        return {
            "by end": f"fe80::{1 + (router > towards)}",
            "by router": f"fe80::{router + 1}",
            "by interface": f"fe80::2:{router}:ff:{towards}",
        }[addressing]

    folder = tmp_path_factory.mktemp("dumps")
    for a in graph:
        heard = [(f"to{b}", address(b, a), b, graph[a][b]["weight"]) for b in graph[a]]
        write_babeld(folder, a, {f"to{b}": address(a, b) for b in graph[a]}, heard)
    network = read_map(folder)
    rebuilt = network.to_networkx()
    assert (network.notes, network.media, len(network.links)) == ((), {}, len(graph.edges))
    for a, b, cost in graph.to_directed().edges(data="weight"):
        assert rebuilt[str(a)][str(b)]["weight"] == cost
        assert network.interfaces[str(a), str(b)] == (f"to{b}",)


@given(connected_graphs(), st.randoms(use_true_random=False))
def test_flapping_links_with_repeated_addresses_invent_nothing(tmp_path_factory, graph, rng):
    folder = tmp_path_factory.mktemp("dumps")
    up = set()
    for a in graph:
        costs = {b: rng.choice([96, 96, 96, 65535]) for b in graph[a]}
        up |= {frozenset((str(a), str(b))) for b, cost in costs.items() if cost == 96}
        heard = [(f"to{b}", f"fe80::{1 + (b > a)}", b, cost) for b, cost in costs.items()]
        write_babeld(folder, a, {f"to{b}": f"fe80::{1 + (a > b)}" for b in graph[a]}, heard)
    assume(up)
    network = read_map(folder)
    assert set(map(frozenset, network.to_networkx().edges)) == up and not network.media
    assert all(names == (f"to{b}",) for (_, b), names in network.interfaces.items())


def test_an_interface_whose_neighbours_do_not_hear_each_other_is_a_radio(tmp_path):
    for router, others in enumerate([[1], [0, 2], [1]]):
        heard = [("wlan0", f"fe80::{other + 1}", other, 256 + 100 * router) for other in others]
        write_babeld(tmp_path, router, {"wlan0": f"fe80::{router + 1}"}, heard)
    network = read_map(tmp_path)
    assert set(network.media.values()) == {"radio"}
    assert [link.cost for link in network.links] == [306, 406]


def test_parallel_links_keep_all_their_interfaces_and_a_dead_one_is_left_out(tmp_path):
    for router in (0, 1):
        links = {"eth0": 96, "wg0": 50, "wg1": 65535}
        heard = [(name, f"fe80::{2 - router}", 1 - router, cost) for name, cost in links.items()]
        write_babeld(tmp_path, router, dict.fromkeys(links, f"fe80::{1 + router}"), heard)
    network = read_map(tmp_path)
    assert network.interfaces["0", "1"] == ("wg0", "eth0") and network.links[0].cost == 50
    assert "2 neighbour(s) that are down" in network.notes[0]


def test_addresses_that_cannot_be_told_apart_are_refused(tmp_path):
    for router in range(4):
        heard = [("wg0", f"fe80::{2 - router % 2}", router ^ 1, 96)]
        write_babeld(tmp_path, router, {"wg0": f"fe80::{1 + router % 2}"}, heard)
    for path in tmp_path.iterdir():
        path.write_text(path.read_text().replace("refmetric 0", "refmetric 9"))
    with pytest.raises(InputError, match="0 hears fe80::2 on wg0, and that could be 1 or 3"):
        read_map(tmp_path)


def test_dumps_read_the_same_as_a_terminal_on_windows_saves_them(folder):
    for path in folder.iterdir():
        text = "Last login: Monday\n\n" + path.read_text().replace("fe80", "FE80") + "\n\n"
        path.write_text(text, encoding="utf-16", newline="\r\n")
    (folder / "Thumbs.db").write_bytes(b"\0")
    assert read_map(folder) == read_map(EXAMPLE)


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("roof", lambda text: "", "roof.txt: the file is empty"),
        ("roof", lambda text: "a b\n", "neither babeld's"),
        ("roof", lambda text: text[: text.index("add xroute")], "lacks its last line"),
        ("roof", lambda text: text.replace(" cost 96", ""), "line 8 is incomplete"),
        ("roof", lambda text: text + text, "several dumps"),
        ("roof", lambda text: (EXAMPLE / "shed.txt").read_text(), "both of the router"),
        ("tower", lambda text: text[: text.index("IP address")], "show babel neighbors"),
        ("barn", lambda text: text[:300], "no whole status"),
        ("barn", lambda text: text.replace('"address"', '"other"'), "upgrade it"),
    ],
)
def test_a_bad_dump_is_named_with_its_fault(folder, name, spoil, message):
    path = folder / f"{name}.txt"
    path.write_text(spoil(path.read_text()))
    with pytest.raises(InputError, match=message):
        read_map(folder)


@pytest.mark.parametrize("name", ["roof", "tower", "barn"])
def test_one_dump_alone_is_not_taken_for_a_map(name):
    with pytest.raises(InputError, match="give a folder"):
        read_map(EXAMPLE / f"{name}.txt")


@pytest.mark.parametrize("suffix", [".json", ".graphml"])
def test_a_converted_map_keeps_its_interfaces_and_segments(tmp_path, suffix):
    network = read_map(EXAMPLE)
    (tmp_path / "map").write_text(WRITERS[suffix](network))
    again = read_map(tmp_path / "map")
    assert (again.interfaces, again.media) == (network.interfaces, network.media)
    assert network.from_dict(network.to_dict()) == network


def test_bird_with_prompts_and_with_ipv4_routes_over_tunnels_of_equal_addresses(tmp_path):
    for router, others in {1: [2, 3], 2: [1], 3: [1]}.items():
        own, far = ("fe80::1", "fe80::2") if router == 1 else ("fe80::2", "fe80::1")
        entries = {router: 0} | dict.fromkeys(others, 96)
        tables = {
            "Interface State Auth RX cost": [
                f"wg{n} Up No 96 1 1.2 10.0.0.9 {own}" for n in others
            ],
            "IP address Interface Metric": [f"{far} wg{n} 96 1 16 4.1 No" for n in others],
            "Prefix Router ID": [f"10.1.0.{n}/32 {n:016x} {m} 1 1 1" for n, m in entries.items()],
            "Prefix Nexthop": [f"10.1.0.{n}/32 10.0.0.{n} wg{n} 96 * 1 50" for n in others],
        }
        prompt = f"[me@r{router} ~]$ "
        lines = [x for head, rows in tables.items() for x in (prompt + "date", head, *rows)]
        (tmp_path / f"{router}.txt").write_text("\n".join([*lines, prompt]))
    assert read_map(tmp_path).shape == [["1", "2"], ["1", "3"]]
