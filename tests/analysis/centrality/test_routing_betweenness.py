"""Routing betweenness, against enumerating paths."""

import itertools
import math
from collections import Counter, defaultdict

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import centrality as c
from tests.analysis.centrality.brute_force import (
    chances,
    graphs,
    holds,
    members_of,
)
from topologies import InputError


@given(
    st.data(),
    graphs(),
    st.sampled_from(["equal-split", "shortest-paths"]),
    st.randoms(use_true_random=False),
)
def test_routing_betweenness_of_sets_and_sequences_by_every_route(data, graph, routing, rng):
    members = data.draw(members_of(graph))
    rates = {member: rng.choice([0.25, 0.5, 1.0]) for member in members}
    traffic = {pair: rng.randint(0, 3) for pair in itertools.permutations(graph, 2)}
    paths = [
        (path, chance * traffic[path[0], path[-1]]) for path, chance in chances(graph, routing)
    ]
    any_member = sum(
        packets * (1 - math.prod(1 - rates[m] for m in members if holds(graph, path, [m], False)))
        for path, packets in paths
    )
    in_order = math.prod(rates.values()) * sum(
        p for path, p in paths if holds(graph, path, members, True)
    )

    taken = defaultdict(Counter)
    for path, chance in chances(graph, routing):
        for node, hop in itertools.pairwise(path):
            taken[path[0], node, path[-1]][hop] += chance

    def next_hops(source, node, target):
        return {
            hop: x / taken[source, node, target].total()
            for hop, x in taken[source, node, target].items()
        }

    oblivious = c.SourceOblivious(lambda node, target: next_hops(node, node, target))
    for scheme, stored in (
        (routing, 0),
        (routing, 1),
        (oblivious, 0),
        (oblivious, 1),
        (c.SourceDependent(next_hops), 0),
    ):
        rbc = c.RoutingBetweenness(graph, routing=scheme, traffic=traffic)
        if stored:
            rbc.precompute()
        assert rbc.of_set(members, sampling=rates) == pytest.approx(any_member)
        assert rbc.of_sequence(members, sampling=rates) == pytest.approx(in_order, abs=1e-12)


@given(graphs(), st.sampled_from([0.5, 1.0]))
def test_each_greedy_monitor_is_the_best_addition(graph, rate):
    rbc = c.RoutingBetweenness(graph)
    placed = []
    for node, sampled in rbc.place_monitors(3, sampling=rate).items():
        best = max(
            rbc.of_set([*placed, other], sampling=rate) for other in graph if other not in placed
        )
        placed.append(node)
        assert [sampled, rbc.of_set(placed, sampling=rate)] == pytest.approx([best, best])


@given(st.data(), graphs(), st.randoms(use_true_random=False))
def test_combinations_and_what_a_monitor_adds(data, graph, rng):
    members = data.draw(members_of(graph))
    members = list({frozenset(m) if isinstance(m, tuple) else m: m for m in members}.values())
    rates = {member: rng.choice([0.25, 0.5, 1.0]) for member in members}
    groups = [rng.sample(members, rng.randint(1, len(members))) for _ in range(2)]
    barred = rng.sample(members, rng.randint(0, 1))
    expected = 0
    for path, chance in chances(graph, "equal-split"):
        passed = [member for member in members if holds(graph, path, [member], False)]
        for fired in itertools.product([False, True], repeat=len(passed)):
            sampled = set(itertools.compress(passed, fired))
            if any(sampled.issuperset(group) for group in groups) and sampled.isdisjoint(barred):
                odds = (rates[m] if m in sampled else 1 - rates[m] for m in passed)
                expected += chance * math.prod(odds)
    rbc = c.RoutingBetweenness(graph)
    assert rbc.of_combination(groups, none_of=barred, sampling=rates) == pytest.approx(expected)
    before = rbc.of_set(members, sampling=rates)
    gains = {node: rbc.of_set([*members, node], sampling=rates) - before for node in graph}
    assert rbc.added_to(members, sampling=rates) == pytest.approx(gains, abs=1e-9)
    if set(graph) - set(members):
        (after,) = rbc.place_monitors(1, sampling=rates, existing=members).values()
        assert after == pytest.approx(before + max(gains.values()))


@given(st.data(), graphs(directed=False))
def test_a_links_rate_holds_whichever_way_it_is_written(data, graph):
    members = data.draw(members_of(graph))
    rbc = c.RoutingBetweenness(graph)
    turned = {m[::-1] if isinstance(m, tuple) else m: 0.1 for m in members}
    for query in (rbc.of_set, rbc.of_sequence):
        assert query(members, sampling=turned) == query(members, sampling=0.1)


def test_survival_is_counted_once_after_precomputing():
    rbc = c.RoutingBetweenness(nx.path_graph("sawbt"), traffic={("s", "t"): 1})
    rbc.precompute()
    assert rbc.of_set("wab", sampling=0.5) == 0.875


def test_a_loop_is_named_and_too_large_a_table_is_refused():
    looping = c.SourceOblivious(lambda node, target: {{"a": "b", "b": "a", "c": "b"}[node]: 1})
    with pytest.raises(InputError, match=r"routes to c loop: (a -> b -> a|b -> a -> b)"):
        c.RoutingBetweenness(nx.path_graph("abc"), routing=looping).of_nodes()
    with pytest.raises(InputError, match="GiB"):
        c.RoutingBetweenness(nx.path_graph(20_000)).precompute()
