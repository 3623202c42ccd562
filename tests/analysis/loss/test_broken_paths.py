"""The compiled count of broken paths and dropped packets, against plain recursion."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.loss.broken_paths import CAUSES, Curve, Reach, replay_stages
from analysis.loss.fates import Spells
from analysis.network.demand import Demand
from analysis.network.destinations import DEFAULT
from analysis.network.events import Event
from analysis.network.faults import ACTIONS
from analysis.network.forwarding import Changes, Forwarding
from tests.helpers import broken_over_time, connected_graphs, state_of, topology_of


def follow(tables, alive, router, destination, seen=()):
    if router == destination:
        return Counter()
    if router in seen:
        return Counter(loop=1)
    hops = tables.get((router, destination), ())
    fate = Counter()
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
    topology = topology_of(graph)
    forwarding = Forwarding(len(graph))
    tables = {}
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
    victim = rng.choice(list(graph))
    link = rng.randrange(len(topology.links))
    events = [
        Event(0, ACTIONS["silence"], (victim,)),
        Event(20, ACTIONS["carrier"], (), (link,)),
        Event(40, ACTIONS["restore"], (victim,)),
    ]
    stored = forwarding.encode(Changes.of(rows))
    replayed = Forwarding(len(graph))
    curve = broken_over_time(replayed, replayed.decode(stored), events, state_of(topology))
    for time, router, destination, code in rows:
        tables[router, destination] = forwarding.members(code)
        alive = graph.copy()
        alive.remove_edges_from([topology.links[link][:2]] if time > 20 else [])
        alive.remove_nodes_from([victim] if time < 40 else [])
        assert curve.at(np.array([time]))[0] == pytest.approx(count_broken(tables, alive), abs=1e-6)


def test_pairs_that_a_failure_parts_are_counted_apart():
    state = state_of(topology_of(nx.path_graph(5)))
    forwarding = Forwarding.shortest(state.costs())
    state.apply(Event(0, ACTIONS["silence"], (2,)))
    assert Reach(state).unrepairable_pairs == 20 - 4
    assert not Reach(state).broken(forwarding).any()


def test_the_area_ends_where_the_trial_does():
    broken = np.array([[10.0, 0, 0], [0, 4, 1], [9, 9, 9]])
    curve = Curve(np.array([0.0, 2.0, 5.0]), broken, dropped=np.array([0.5, 2, 0]))
    assert curve.area(3).tolist() == [20, 4, 1]
    assert curve.undelivered(1, 3) == 10.5 + 7


@settings(max_examples=30)
@given(connected_graphs(most=6), st.randoms(use_true_random=False))
def test_what_links_drop_and_the_longest_outages_agree_with_walking_each_path(graph, rng):
    size = len(graph)
    steps = 60
    reach = Reach(state_of(topology_of(graph)))
    spells = Spells.of(reach.weights.shape, steps)
    for way in graph.to_directed().edges:
        reach.drops[0][way] = rng.choice([0, 0.1, 0.6, 1])
    pairs = [rng.sample(list(graph), 2) for _ in range(steps)]
    rows = [(n, a, b, rng.choice([-1, *graph[a], *graph[a]])) for n, (a, b) in enumerate(pairs)]
    curve = replay_stages(Forwarding(size), Changes.of(rows), [0.0], [reach], spells)

    def arrival(source, destination, time):
        """Give the chance that a packet arrives, or None if the path is broken."""
        hops = {(a, b): hop for at, a, b, hop in rows if at <= time}
        chance = 1.0
        for _ in range(size):
            if source == destination:
                return chance
            if (hop := hops.get((source, destination), -1)) < 0:
                break
            source, chance = hop, chance * (1 - reach.drops[0, source, hop])
        return None

    paths = [[arrival(*pair, t) for t in range(steps)] for pair in itertools.permutations(graph, 2)]
    lost = sum(1 - (chance or 0) for path in paths for chance in path)
    assert curve.undelivered(0, steps) == pytest.approx(lost)
    runs = [[len([*run]) for x, run in itertools.groupby(path) if x is None] for path in paths]
    assert sorted(spells.lengths()) == sorted(max(each) for each in runs if each)


@settings(max_examples=30)
@given(connected_graphs(most=7), st.randoms(use_true_random=False))
def test_loss_by_demand_agrees_with_walking_each_packet(graph, rng):
    """With random tables, several gateways, a failed router and a link that fails one way."""
    topology = topology_of(graph)
    size = len(graph)
    gateways = tuple(rng.sample(list(graph), rng.randint(1, 2)))
    sent = Demand.between_all(np.ones(size), gateways).sent
    sent *= np.reshape([rng.choice([0, 0.25, 3, 1000]) for _ in range(sent.size)], sent.shape)
    rows = []
    for step in range(80):
        router, destination = rng.sample(list(graph), 2)
        destination = DEFAULT if rng.random() < 0.3 else destination
        rows.append((step + 0.5, router, destination, rng.choice([-1, *graph[router]])))
    victim = rng.choice(list(graph))
    link = rng.randrange(len(topology.links))
    muted = tuple(rng.sample(topology.links[link][:2], 2))
    events = [
        Event(0, ACTIONS["silence"], (), (link,), muted[:1]),
        Event(40, ACTIONS["silence"], (victim,)),
    ]
    demand = Demand.from_dict(size, Demand(sent, gateways).to_dict())
    forwarding = Forwarding(size)
    changes = forwarding.decode(forwarding.encode(Changes.of(rows)))
    curve = broken_over_time(forwarding, changes, events, state_of(topology), demand)

    def lost_at(time):
        hops = {(router, to): hop for at, router, to, hop in rows if at < time}
        arcs = graph.to_directed()
        arcs.remove_edges_from([muted, *(graph.edges(victim) if time > 40 else ())])
        arcs.remove_edges_from((n, victim) for n in graph[victim] if time > 40)
        usable = arcs.to_undirected(reciprocal=True)
        lost = 0.0
        for source, destination in itertools.product(graph, [*graph, DEFAULT]):
            goals = gateways if destination == DEFAULT else (destination,)
            router = source
            for _ in range(size):
                if router not in goals and arcs.has_edge(router, hops.get((router, destination))):
                    router = hops[router, destination]
            if router not in goals and any(nx.has_path(usable, source, goal) for goal in goals):
                lost += sent[destination, source]
        return lost

    by_walking = sum(lost_at(half / 2 + 0.25) / 2 for half in range(164))
    assert curve.area(82).sum() == pytest.approx(by_walking)
