"""An assessment's figures, against brute force over all states with networkx."""

import itertools
import json
import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

from analysis import assess
from analysis.assessment.availability import unavailability
from analysis.assessment.link_pairs import splitting_sets
from analysis.assessment.states import sampled_states
from analysis.assessment.tally import TrafficShares
from analysis.network.demand import Demand
from analysis.network.paths.loads import Loads
from topologies import read_map


class Case:
    """A small random map with parallel links, its own shares of down time, a group and traffic."""

    def __init__(self, seed, folder):
        rng = random.Random(seed)
        self.nodes = list("abcde"[: rng.randint(4, 5)])
        self.links = [(node, rng.choice(self.nodes[:k])) for k, node in enumerate(self.nodes) if k]
        self.links += [rng.choice(self.links), tuple(rng.sample(self.nodes, 2))]
        self.link_down = rng.choice([0.001, 0.05, 0.3])
        self.down = {node: rng.choice([0, 0.002, 0.1]) for node in self.nodes}
        self.down |= dict.fromkeys(range(len(self.links)), self.link_down) | {0: 0.2, "group": 0.01}
        self.group = {rng.choice(self.nodes), rng.randrange(len(self.links))}

        def marks(part):
            return {"down": self.down[part]} | ({"site": "x"} if part in self.group else {})

        links = [{"source": a, "target": b} | marks(k) for k, (a, b) in enumerate(self.links)]
        nodes = [{"id": node} | marks(node) for node in self.nodes]
        (folder / "map").write_text(json.dumps({"directed": False, "nodes": nodes, "links": links}))
        pairs = list(itertools.permutations(self.nodes, 2))
        traffic = None
        self.demands = {(a, (b,)): 1 for a, b in pairs}
        if seed % 3 == 1:
            self.demands = {(a, (b,)): rng.randint(1, 9) for a, b in rng.sample(pairs, 7)}
            rows = (f"{a} {b} {size}\n" for (a, (b,)), size in self.demands.items())
            (traffic := folder / "traffic").write_text("from to demand\n" + "".join(rows))
        elif seed % 3 == 2:
            self.demands = {(a, ("a", "b")): 1 for a in self.nodes[2:]}
            traffic = "gateways:a,b"
        options = {"groups": "site", "group_down": 0.01, "traffic": traffic, "links": 2}
        self.result = assess(folder / "map", link_down=self.link_down, **options)

    def lost(self, failed, added=()):
        failed = {*failed, *(self.group if "group" in failed else ())}
        graph = nx.Graph([*added, *(link for k, link in enumerate(self.links) if k not in failed)])
        graph.add_nodes_from(self.nodes)
        graph.remove_nodes_from(failed)
        part = {node: each for each in nx.connected_components(graph) for node in each}
        return [(a, to) for a, to in self.demands if not part.get(a, set()) & set(to)]

    def chances_of_loss(self, added=()):
        parts = [part for part, down in self.down.items() if down]
        found = Counter()
        for state in itertools.product((False, True), repeat=len(parts)):
            failed = list(itertools.compress(parts, state))
            chance = math.prod(self.down[p] if p in failed else 1 - self.down[p] for p in parts)
            found.update(dict.fromkeys(self.lost(failed, added), chance))
        return found

    def share(self, chances, pairs=None):
        pairs = self.demands if pairs is None else pairs
        return sum(chances[p] * self.demands[p] for p in pairs) / sum(map(self.demands.get, pairs))


@pytest.mark.parametrize("seed", range(9))
def test_availability_and_the_best_links_are_those_of_brute_force(seed, tmp_path, monkeypatch):
    monkeypatch.setattr("analysis.assessment.additions.LEAST_SAVING", 0)
    case = Case(seed, tmp_path)
    result = case.result
    chances = case.chances_of_loss()
    assert 1 - result.availability == pytest.approx(case.share(chances), rel=1e-9)
    assert result.availability_error == 0
    for router in result.routers:
        own = [(a, to) for a, to in case.demands if router.id == a or (router.id,) == to]
        expected = pytest.approx(1 - case.share(chances, own), abs=1e-12) if own else None
        assert router.availability == expected

    pairs = itertools.combinations(case.nodes, 2)
    down = case.link_down
    with_link = {pair: case.share(case.chances_of_loss([pair])) for pair in pairs}
    first, second = ((link.a, link.b) for link in result.links_to_add)
    assert with_link[first] == pytest.approx(min(with_link.values()))
    with_both = (
        down**2 * case.share(chances)
        + down * (1 - down) * (with_link[first] + with_link[second])
        + (1 - down) ** 2 * case.share(case.chances_of_loss([first, second]))
    )
    assert 1 - result.links_to_add[1].availability == pytest.approx(with_both)


@pytest.mark.parametrize("seed", range(5))
def test_the_risks_are_all_that_split_the_map_and_the_pairs_too(seed, tmp_path):
    rng = random.Random(seed)
    graph = nx.MultiGraph(nx.random_labeled_tree(14, seed=seed))
    graph.add_edges_from(rng.sample(range(14), 2) for _ in range(4))
    graph.add_edge(*rng.choice(list(graph.edges())))
    nx.write_graphml(graph, tmp_path / "map")
    result = assess(tmp_path / "map", links=0)
    inventory = result.inventory

    def parted(*parts):
        left = nx.MultiGraph(graph.subgraph(set(graph) - {int(p.name) for p in parts if p.routers}))
        left.remove_edges_from(tuple(map(int, p.name.split("~"))) for p in parts if p.strands)
        return len(left) ** 2 - sum(len(each) ** 2 for each in nx.connected_components(left))

    alone = {part.name: parted(part) for part in inventory.parts if parted(part)}
    assert {r.failed[0]: r.cut_off_pairs for r in result.risks if not r.failed[1:]} == alone
    links = [n for n, part in enumerate(inventory.parts) if part.strands and part.name not in alone]
    pairs = {p: parted(*(inventory.parts[n] for n in p)) for p in itertools.combinations(links, 2)}
    found = {
        p for each in splitting_sets(inventory) for p in itertools.combinations(sorted(each), 2)
    }
    assert found == {pair for pair, count in pairs.items() if count}
    assert next(r for r in result.risks if r.failed[1:]).cut_off_pairs == max(pairs.values())
    hours = [risk.hours_a_year for risk in result.risks]
    assert hours == pytest.approx(sorted(hours, reverse=True))
    assert all(r.cut_off_share * 14 * 13 == pytest.approx(r.cut_off_pairs) for r in result.risks)


def test_the_worst_pair_of_a_long_ring_halves_it():
    worst = assess("ring:90", links=0).risks[0]
    assert (worst.cut_off_pairs, len(worst.cut_off)) == (2 * 45 * 45, 45)


def test_sampled_states_come_with_their_true_chances():
    down = np.array([0.3, 0.0, 0.05, 0.5, 0.1])
    sample = sampled_states(down, 2, 200_000, np.random.default_rng(0))
    rows, counts = np.unique(sample.failed, axis=0, return_counts=True)
    assert len(rows) == 11
    for row, count in zip(rows, counts, strict=True):
        chance = np.where(np.isin(range(5), row), down, 1 - down).prod()
        assert count * sample.chances[0] == pytest.approx(chance, rel=0.1, abs=1e-4)


@pytest.mark.parametrize("down", [0.002, 0.1])
def test_the_error_of_a_sample_covers_the_exact_figure(down):
    exact = assess("barabasi:8,1", link_down=down, router_down=down, links=0)
    traffic = TrafficShares.of(Demand.between_all(np.ones(8)))
    samples = [unavailability(exact.inventory, traffic, seed, work=1) for seed in range(100)]
    misses = [abs(1 - exact.availability - each.share) / each.error for each in samples]
    assert exact.availability_error == 0
    assert sum(miss < 1 for miss in misses) >= 90 and max(misses) > 0.5


def test_loads_follow_the_cost_of_each_direction(tmp_path):
    rng = random.Random(1)
    graph = nx.connected_watts_strogatz_graph(12, 4, 0.3, seed=1).to_directed()
    nx.set_edge_attributes(graph, {link: rng.uniform(1, 9) for link in graph.edges}, "weight")
    rows = [
        f"{a},{b},{w},{graph[b][a]['weight']}" for a, b, w in graph.edges(data="weight") if a < b
    ]
    (tmp_path / "map").write_text("\n".join(["source,target,cost,cost_back", *rows]))
    topology = read_map(tmp_path / "map")
    inventory = assess(topology, links=0).inventory
    loads = Loads(inventory.layers, Demand.between_all(np.ones(12)))
    (load,) = loads.after([inventory.cables_down([3])])
    graph.remove_node(int(topology.nodes[3]))
    paths = nx.edge_betweenness_centrality(graph, normalized=False, weight="weight")
    ends = [(int(topology.nodes[a]), int(topology.nodes[b])) for a, b, _ in topology.links]
    assert load.arcs == pytest.approx([paths.get(way, 0) for e in ends for way in (e, e[::-1])])


def test_detection_costs_what_has_a_way_round_for_as_long_as_it_goes_unnoticed(tmp_path):
    options = {"link_down": 0.01, "router_down": 0, "repair_hours": 2, "hello": 2}
    detection = assess("ring:5", **options).detection
    # Each of five links fails 43.8 times a year, with 6 of the 20 paths, for 7 s.
    assert detection.hours_a_year == pytest.approx(5 * 43.8 * 6 / 20 * 7 / 3600)
    assert detection.hours_saved_within_a_second == pytest.approx(detection.hours_a_year * 6 / 7)
    assert assess("line:5", **options).detection.hours_a_year == 0
    (tmp_path / "doubled").write_text("a b\na b\n")
    doubled = assess(tmp_path / "doubled", **options).detection
    assert doubled.hours_a_year == pytest.approx(43.8 * 7 / 3600)


def test_a_segment_fails_as_one_link(tmp_path):
    (tmp_path / "lab.conf").write_text("a[0]=LAN\nb[0]=LAN\nc[0]=LAN\n")
    result = assess(tmp_path, link_down=0.1, router_down=0)
    assert result.availability == pytest.approx(0.9)
    assert [(risk.failed, risk.cut_off_pairs) for risk in result.risks] == [(["segment LAN"], 6)]
