"""How full the links get, and what a planned change does."""

import itertools
import json
import random
from collections import Counter

import networkx as nx
import pytest
from selenium.webdriver.common.by import By

from analysis import assess
from tests.helpers import loadmesh, loadmesh_json
from topologies import InputError

LINKS = "source,target,cost,capacity\na,b,1,100\nb,c,1,100\na,d,2,40\nd,c,2,100\nc,e,1,100\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "map.csv").write_text(LINKS)
    (tmp_path / "traffic.csv").write_text("from,to,demand\na,c,50\na,e,10\nb,c,5\n")


def plain_utilisation(graph, demands):
    loads = Counter()
    for target in graph:
        lengths = nx.single_source_dijkstra_path_length(graph.reverse(), target)
        holding = Counter({a: size for (a, b), size in demands.items() if b == target})
        for router in sorted(lengths, key=lengths.get, reverse=True):
            ways = graph.out_edges(router, data="weight")
            hops = [b for _, b, cost in ways if lengths.get(b) == lengths[router] - cost]
            for hop in hops:
                loads[router, hop] += holding[router] / len(hops)
                holding[hop] += holding[router] / len(hops)
    return {way: load / graph.edges[way]["capacity"] for way, load in loads.items()}


@pytest.mark.parametrize("most_cost", [2, 10**6], ids=["equal costs", "single paths"])
@pytest.mark.parametrize("seed", range(4))
def test_utilisation_is_that_of_networkx(tmp_path, seed, most_cost):
    rng = random.Random(seed)
    graph = nx.DiGraph()
    rows = ["source,target,cost,cost_back,capacity"]
    for a, b in nx.relabel_nodes(nx.barabasi_albert_graph(14, 2, seed), str).edges:
        there, back, size = rng.randint(1, most_cost), rng.randint(1, most_cost), rng.randint(9, 60)
        graph.add_weighted_edges_from([(a, b, there), (b, a, back)], capacity=size)
        rows.append(f"{a},{b},{there},{back},{size}")
    demands = {p: rng.randint(1, 9) for p in rng.sample(list(itertools.permutations(graph, 2)), 50)}
    (tmp_path / "map.csv").write_text("\n".join(rows))
    rows = (f"{a},{b},{size}\n" for (a, b), size in demands.items())
    (tmp_path / "traffic.csv").write_text("from,to,demand\n" + "".join(rows))
    (tmp_path / "groups").write_text("site,1,2\n")
    result = assess("map.csv", traffic="traffic.csv", groups="groups", links=0).to_dict()

    usual = plain_utilisation(graph, demands)
    assert result["utilisation"] == pytest.approx(max(usual.values()))
    overloads = {("", *way): share for way, share in usual.items() if share > 1 + 1e-9}
    assert len(result["after_failures"]) == len(graph) + len(graph.edges) // 2 + 1
    for case in result["after_failures"]:
        (name,) = case["failed"]
        left = graph.copy()
        left.remove_nodes_from("12" if name == "site" else [name])
        left.remove_edges_from(itertools.permutations(name.split("~"), 2))
        shares = plain_utilisation(left, demands)
        assert case["utilisation"] == pytest.approx(max(shares.values()))
        assert case["utilisation"] == pytest.approx(shares[case["a"], case["b"]])
        overloads |= {
            (name, *w): s for w, s in shares.items() if s > max(usual.get(w, 0), 1) + 1e-6
        }
    found = {("".join(k["failed"]), k["a"], k["b"]): k["utilisation"] for k in result["overloads"]}
    assert found == pytest.approx(overloads)
    assert list(found.values()) == sorted(found.values(), reverse=True)


def test_a_file_of_capacities_may_have_its_columns_in_any_order(tmp_path):
    (tmp_path / "sizes.csv").write_text("Capacity;Remark;From;To\n4;old;0;1\n8;new;1;2\n")
    assert assess("line:3", capacity="sizes.csv", links=0).utilisation == 0.5


def test_a_nightly_check_fails_above_its_share():
    command = "assess", "map.csv", "--traffic", "traffic.csv", "--fail-above"
    assert "is at 162%" in loadmesh(*command, 1.6, expect=3).stdout
    assert "unused" not in loadmesh(*command, 1.7).stderr
    assert "0.8 is for 80%" in loadmesh(*command, 80, expect=2).stderr
    assert "needs capacities" in loadmesh(*command[:2], "--fail-above", 1, expect=2).stderr
    unknown = "assess", "ring:4", "--traffic", "gateways:0", "--fail-above", 1
    assert "a number for its capacity" in loadmesh(*unknown, expect=2).stderr


def test_capacities_come_from_a_number_or_a_file_and_only_beside_demands(tmp_path):
    (tmp_path / "sizes.csv").write_text("From;To;Mbit/s\nc;b;130\n", "utf-16")
    for capacity, share in ((None, 0.65), (650, 0.1), ("sizes.csv", 0.6), ("none", None)):
        result = assess("map.csv", traffic="traffic.csv", capacity=capacity, links=0)
        assert result.utilisation == share
    assert assess("map.csv", links=0).utilisation is None


def test_a_change_is_assessed_as_the_changed_map_would_be_and_shown_beside_today(tmp_path):
    options = "--traffic", "traffic.csv"
    today = loadmesh_json("assess", "map.csv", *options)
    planned = loadmesh_json("assess", "map.csv", *options, "--without", "c~b", "--cost", "a~d=7")
    (tmp_path / "map.csv").write_text(LINKS.replace("b,c,1,100\n", "").replace("d,2,40", "d,7,40"))
    edited = loadmesh_json("assess", "map.csv", *options)
    for key in ("availability", "utilisation", "hours_cut_off"):
        assert planned[key] == pytest.approx(edited[key])
    assert planned["today"]["availability"] == today["availability"] != planned["availability"]
    assert (planned["today"]["utilisation"], planned["utilisation"]) == (0.65, 1.625)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (["--without", "d"], "Without router d, the network holds"),
        (["--without", "b"], "does not hold: a link overflows"),
        (
            ["--without", "c~e"],
            "15.4% of the traffic has no route, and these routers are cut off: e",
        ),
        (["--cost", "a>b=9"], "does not hold: a link overflows"),
        (["--cost", "b>a=9"], "the network holds"),
    ],
)
def test_it_says_first_whether_the_network_holds(change, words):
    printed = loadmesh("assess", "map.csv", "--traffic", "traffic.csv", *change).stdout
    assert words in printed.partition("\n")[0]


def test_one_of_parallel_links_can_be_taken_out_and_the_only_gateway_too():
    assert not assess("links:a~b,a~b=2", without="a~b#1").cut_off
    assert assess("links:a~b,a~b=2,b~c,b~d", without="a~b").cut_off == ["a"]
    result = assess("ring:4", traffic="gateways:0", without="0")
    assert (result.cut_off, result.cut_off_share) == (["1", "2", "3"], 1)


def test_an_overflow_puts_a_map_on_the_first_screen(browser, tmp_path):
    assess("map.csv", "out", traffic="traffic.csv", without="c~e")
    browser.get((tmp_path / "out" / "report.html").as_uri())
    assert browser.find_element(By.CSS_SELECTOR, "header #utilisation img")
    assert "does not hold" in browser.find_element(By.CLASS_NAME, "verdict").text
    assert len(json.loads((tmp_path / "out" / "map.json").read_text())["links"]) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"without": "x"}, "has no node 'x'"),
        ({"without": "a~c"}, "has no link 'a~c'"),
        ({"without": "a~b#2"}, "has no link"),
        ({"without": "a>b"}, "a whole link"),
        ({"without": "a,c"}, "no link left"),
        ({"without": "a,b", "traffic": "traffic.csv"}, "none is left"),
        ({"cost": "a~b"}, "as A~B=100"),
        ({"cost": "a~b=0"}, "above 0"),
        ({"cost": "a=3"}, "is no link"),
        ({"capacity": 0}, "above 0"),
        ({"capacity": "lots"}, "a number, a file"),
        ({"capacity": "traffic.csv"}, "line 2: expected a link"),
    ],
)
def test_wrong_input_names_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        assess("map.csv", **options)
