"""The compiled path and load code, against plain recursion."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.centrality.route_load import route_load
from analysis.loss.broken_paths import CAUSES, Curve, Reach, broken_over_time
from analysis.loss.statistics import reduction
from analysis.record.events import Damage, Event
from analysis.record.forwarding import Changes, Forwarding
from tests.helpers import connected_graphs, topology_of


def follow(tables, alive, router, destination, seen=()):
    if router == destination:
        return Counter()
    if router in seen:
        return Counter(loop=1)
    hops, fate = tables.get((router, destination), ()), Counter()
    for hop in hops:
        onward = Counter(through_failed=1)
        if alive.has_edge(router, hop):
            onward = follow(tables, alive, hop, destination, (*seen, router))
        fate.update({cause: share / len(hops) for cause, share in onward.items()})
    return fate if hops else Counter(no_route=1)


def count_broken(tables, alive):
    total = Counter()
    for component in nx.connected_components(alive):
        for source, destination in itertools.permutations(component, 2):
            total.update(follow(tables, alive, source, destination))
    return [total[cause] for cause in CAUSES]


@given(connected_graphs(most=7), st.booleans(), st.randoms(use_true_random=False))
def test_replay_agrees_with_following_every_path_after_every_change(graph, multipath, rng):
    topology, forwarding, tables = topology_of(graph), Forwarding(len(graph)), {}
    distance = dict(nx.all_pairs_shortest_path_length(graph))
    rows = []
    for step in range(60):
        router, destination = rng.sample(list(graph), 2)
        # Multipath only downhill: in a loop, the share of a split that escapes is not defined.
        options = [
            n
            for n in graph[router]
            if not multipath or distance[n][destination] < distance[router][destination]
        ]
        hops = rng.sample(options, rng.randint(0, len(options) if multipath else 1))
        rows.append((step + 0.5, router, destination, forwarding.code(hops)))
    victim, link = rng.choice(list(graph)), rng.randrange(len(topology.links))
    events = [
        Event(0, "silence", (victim,)),
        Event(20, "carrier", (), (link,)),
        Event(40, "restore", (victim,)),
    ]
    stored, replayed = forwarding.encode(Changes.of(rows)), Forwarding(len(graph))
    curve = broken_over_time(replayed, replayed.decode(stored), events, Damage(topology))
    for time, router, destination, code in rows:
        tables[router, destination] = forwarding.members(code)
        alive = graph.copy()
        alive.remove_edges_from([topology.links[link][:2]] if time > 20 else [])
        alive.remove_nodes_from([victim] if time < 40 else [])
        assert curve.at(np.array([time]))[0] == pytest.approx(count_broken(tables, alive), abs=1e-6)


def test_pairs_that_a_failure_parts_are_counted_apart():
    damage = Damage(topology_of(nx.path_graph(5)))
    forwarding = Forwarding.shortest(damage.costs())
    damage.apply(Event(0, "silence", (2,)))
    assert Reach(damage).unrepairable_pairs == 20 - 4
    assert not Reach(damage).broken(forwarding).any()


def test_the_area_ends_where_the_trial_does():
    curve = Curve(np.array([0.0, 2.0, 5.0]), np.array([[10.0, 0, 0], [0, 4, 1], [9, 9, 9]]))
    assert curve.area(3).tolist() == [20, 4, 1]


@given(connected_graphs(most=8, heaviest=3))
def test_load_and_detour_load_agree_with_enumerating_paths(graph):
    size, costs = len(graph), Damage(topology_of(graph)).costs()
    load, detour = np.zeros(size), np.zeros((size, size))
    for source, target in itertools.permutations(graph, 2):
        paths = list(nx.all_shortest_paths(graph, source, target, "weight"))
        for path in paths:
            choices = [{p[p.index(v) + 1] for p in paths if v in p} for v in path[:-1]]
            share = 1 / np.prod([len(choice) for choice in choices])
            for before, router in itertools.pairwise(path[:-1]):
                load[router] += share
                if nx.has_path(nx.restricted_view(graph, [router], []), source, target):
                    detour[before, router] += share
    computed = route_load(Forwarding.shortest(costs), costs, detours=True)
    assert computed.router == pytest.approx(load)
    assert computed.detour == pytest.approx(detour)


def test_a_direct_link_that_ties_with_a_path_takes_half():
    graph = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 1}), (0, 2, {"weight": 2})])
    costs = Damage(topology_of(graph)).costs()
    assert route_load(Forwarding.shortest(costs), costs).router.tolist() == [0, 1, 0]


def test_the_interval_covers_the_true_reduction_about_95_times_in_100():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(2000):
        base = rng.uniform(500, 1500, 12)
        _, (low, high) = reduction(base, base * rng.normal(0.8, 0.1, 12))
        covered += low <= 0.2 <= high
    assert 0.925 < covered / 2000 < 0.97


def test_too_little_data_gives_no_interval():
    assert reduction([10], [5]) == (0.5, None)
    assert reduction([0, 0], [1, 1]) == (None, None)
