"""Own prefixes that come and go, filters, changing origins and the hop count of requests."""

import ipaddress
import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.babel.config import MAX_SOURCES
from agents.babel.filters import PrefixRange
from agents.babel.link.neighbour import NextHop
from agents.babel.wire import encoder
from agents.babel.wire import message as m
from scripts.benchmarks.daemon.segment import Segment, make_node
from tests.agents.bench import ORIGIN, OWN_ID, OWN_PREFIX, PREFIX, Bench, encode_updates


def last_word(bench, index):
    update = [each for each in bench.said(m.Update, index) if each.prefix == PREFIX][-1]
    return None if update.metric == m.INFINITY else (update.router_id, update.metric)


def test_the_least_of_the_own_offer_and_the_learnt_routes_is_always_advertised():
    rng = random.Random(1)
    bench = Bench()
    offer = None
    learnt = None
    for seqno in range(200):
        if rng.random() < 0.5:
            offer = rng.choice([None, 0, 150, 400])
            own = {} if offer is None else {PREFIX: offer}
            bench.node.announce({OWN_PREFIX: 0} | own, bench.now)
        else:
            learnt = rng.choice([None, 10, 200])
            bench.update(1, seqno, m.INFINITY if learnt is None else learnt)
        bench.keep_alive(1)
        if learnt is not None:
            bench.update(1, seqno, learnt)
        if learnt is not None and (offer is None or learnt + 96 < offer):
            assert (last_word(bench, 2), bench.kernel[PREFIX]) == ((ORIGIN, learnt + 96), [1])
        elif offer is not None:
            assert (last_word(bench, 2), bench.kernel[PREFIX]) == ((OWN_ID, offer), None)
        elif PREFIX in bench.kernel:
            assert last_word(bench, 2) is None and not bench.kernel[PREFIX]


def test_each_of_many_restarts_under_a_new_router_id_is_accepted_at_once():
    bench = Bench()
    for life in range(1, 3 * MAX_SOURCES):
        router_id = (1000 + life).to_bytes(8)
        bench.hear(1, encoder.retract_all())
        bench.hear(1, encode_updates([(PREFIX, router_id, 0, 0)], 4, None, 1400)[0])
        destination = bench.node.table.destinations[PREFIX]
        assert bench.kernel[PREFIX] == [1] and destination.router_id == router_id
        assert len(destination.former_sources) < MAX_SOURCES


def test_a_forwarded_request_that_is_sent_a_new_way_keeps_its_hop_count():
    bench = Bench()
    bench.update(1, 5, 100)
    bench.hear(2, encoder.seqno_request(PREFIX, ORIGIN, 6, 2))
    bench.update(2, 5, 10)
    assert [[each.hop_count for each in bench.said(m.SeqnoRequest, n)] for n in (1, 2)] == [
        [1],
        [1],
    ]


def test_a_barred_route_gives_way_to_the_next_best_until_it_is_allowed_again():
    bench = Bench()
    bench.update(1, 5, 10)
    bench.update(2, 5, 50)
    for barred, expected in (
        ({(PREFIX, NextHop(1, bench.neighbour(1).address))}, [2]),
        (set(), [1]),
    ):
        bench.node.bar_routes(barred, bench.now)
        bench.collect()
        assert bench.kernel[PREFIX] == expected


@given(st.integers(0, 255), st.integers(0, 12), st.integers(0, 255), st.integers(0, 12))
def test_a_range_holds_the_subnets_that_the_standard_library_finds(a, a_length, b, b_length):
    outer, inner = (
        ipaddress.ip_network((octet << 22, length), strict=False)
        for octet, length in ((a, a_length), (b, b_length))
    )
    prefixes = PrefixRange(m.parse_prefix(str(outer)), a_length, 10)
    assert prefixes.holds(m.parse_prefix(str(inner))) == (inner.subnet_of(outer) and b_length <= 10)
    assert not prefixes.holds(m.parse_prefix("::/8"))


@pytest.mark.parametrize("seed", range(5))
def test_gateways_that_come_and_go_leave_every_router_on_its_way_to_a_nearest(seed):
    rng = random.Random(seed)
    default = m.parse_prefix("::/0")
    graph = nx.connected_watts_strogatz_graph(9, 4, 0.5, seed=seed)
    nodes = [make_node(number, centrality=False) for number in graph]
    network = Segment(nodes, lambda a, b: float(not graph.has_edge(a, b)), wireless=True)
    network.run(20)
    for _ in range(6):
        for _ in range(3):  # in quick succession, so that stale routes are still about
            offers = {n: rng.choice([0, 2560]) for n in rng.sample(range(9), rng.randrange(3))}
            for number, node in enumerate(nodes):
                node.announce({default: offers[number]} if number in offers else {}, network.now)
            network.run(rng.choice([0.01, 1.5]))
        network.run(20)
        for number, node in enumerate(nodes):
            costs = [
                256 * nx.shortest_path_length(graph, number, n) + at for n, at in offers.items()
            ]
            route = node.status(network.now)["routes"].get("::/0", {})
            assert route.get("metric") == min(costs, default=None)
