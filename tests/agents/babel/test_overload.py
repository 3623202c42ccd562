"""A router that is late, flooded or behind a slow link does less, and blames nobody."""

import pytest

from agents.babel.wire import encoder, parser
from agents.babel.wire import message as m
from scripts.benchmarks.daemon.segment import Segment, make_node
from tests.agents.bench import ORIGIN, PREFIX, Bench, encode_updates


def prefixes(count, owner=0):
    return [b"\x20\x01" + bytes([owner]) + n.to_bytes(5) + bytes(8) + b"\x40" for n in range(count)]


def routed(node):
    return sum(bool(each.selected) for each in node.table.destinations.values())


def stall(bench, seconds):
    bench.node.get_timer()
    bench.now += seconds
    bench.node.handle_timer(bench.now)
    bench.collect()


@pytest.mark.parametrize("policy", ["uniform", "best"])
@pytest.mark.parametrize("seconds", [3, 60])
def test_a_router_that_was_held_up_keeps_neighbours_and_routes_but_still_finds_the_dead(
    policy, seconds
):
    bench = Bench(policy)
    bench.update(1, 0, 0)
    stall(bench, seconds)
    bench.wait(1)
    assert bench.kernel[PREFIX] == [1] and not bench.node.counters
    bench.keep_alive(6, indices=[1])
    assert bench.kernel[PREFIX] == [1] and not bench.neighbour(2).up


def test_a_late_router_asks_its_neighbours_for_patience_until_it_is_punctual_again():
    bench = Bench()
    stall(bench, 1.5)
    assert bench.said(m.Hello, 1)[-1].interval > 2
    bench.keep_alive(8)
    assert bench.said(m.Hello, 1)[-1].interval == 1


@pytest.mark.parametrize("overflowed", [False, True])
def test_hellos_that_our_own_socket_dropped_are_not_held_against_the_link(overflowed):
    bench = Bench()
    if overflowed:
        bench.node.note_unread_packets(bench.now)
    bench.hear(1, encoder.hello(bench.seqno + 4, 1))
    assert bench.neighbour(1).up == overflowed


def test_hellos_overtake_a_backlog_of_updates_and_all_of_it_is_read_later():
    bench = Bench()
    adverts = [(prefix, ORIGIN, 0, 1) for prefix in prefixes(3000)]
    *runs, last = encode_updates(adverts, 4, None, 1400)
    source = bench.neighbour(1).address
    due = bench.neighbour(1).deadline
    for body in (*runs, last + encoder.hello(bench.seqno + 1, 1)):
        bench.node.receive_datagram(encoder.packet(body), 1, source, bench.now)
    assert bench.neighbour(1).deadline > due
    assert 0 < routed(bench.node) < 1000
    bench.collect()
    bench.wait(0.01)
    assert routed(bench.node) == 3000


def test_a_storm_of_changes_is_coalesced_and_its_last_word_is_sent():
    bench = Bench()
    for metric in range(3000, 1000, -1):
        bench.update(1, 0, metric)
        bench.wait(0.005)
        if metric % 200 == 0:
            bench.keep_alive(1)
    bench.keep_alive(2)
    said = [update.metric for update in bench.said(m.Update, 2) if update.prefix == PREFIX]
    assert len(said) < 50 and said[-1] == 1001 + 96


def test_a_next_hop_whose_metric_rises_is_kept_until_the_new_seqno_comes():
    bench = Bench()
    bench.update(1, 5, 0)
    bench.update(1, 5, 500)
    bench.wait(0.21)
    assert bench.kernel[PREFIX] == [1]
    assert bench.said(m.SeqnoRequest, 1) == [m.SeqnoRequest(PREFIX, ORIGIN, 6, 127)]
    bench.update(1, 6, 500)
    bench.wait(0.1)
    assert [u.metric for u in bench.said(m.Update, 2) if u.prefix == PREFIX] == [96, 596]


@pytest.mark.parametrize(("bits_per_second", "seconds"), [(2e6, 3), (3e5, 30)])
def test_a_large_table_crosses_a_slow_link_with_a_short_queue(bits_per_second, seconds):
    # At the lower rate the queue overflows in every dump, so only a moving start helps.
    nodes = [make_node(0, prefixes(8000)), make_node(1)]
    Segment(nodes, bits_per_second=bits_per_second, queue=32).run(seconds)
    assert routed(nodes[1]) == 8000


def updates_sent(segment, since):
    bodies = [payload[4:] for time, _, payload in segment.sent if time >= since]
    return [x for body in bodies for x in parser.parse(body, m.GROUP) if isinstance(x, m.Update)]


@pytest.mark.parametrize("policy", ["uniform", "best"])
def test_a_short_loss_of_a_neighbour_costs_no_table_and_a_long_one_is_mended(policy):
    def outage(seconds, policy=policy):
        nodes = [make_node(number, prefixes(500, number), policy) for number in (0, 1)]
        segment = Segment(nodes)
        segment.run(10)
        segment.loss = lambda *_: 1.0
        segment.run(seconds)
        assert [routed(node) for node in nodes] == [0 if seconds else 500] * 2
        segment.loss = lambda *_: 0.0
        segment.run(1.5)
        assert [routed(node) for node in nodes] == [500, 500]
        segment.run(18.5 - seconds if seconds < 10 else 0)
        return sum(update.metric != m.INFINITY for update in updates_sent(segment, 10))

    # `best` spares one dump before it has seen a hello go missing.
    assert outage(4) == outage(0, "uniform") - (1000 if policy == "best" else 0)
    outage(40)


def test_a_neighbour_that_is_back_is_told_what_it_missed_at_once():
    bench = Bench()
    kept, lost = prefixes(2)
    for prefix in (kept, lost):
        bench.update(1, 0, 0, prefix)
    bench.keep_alive(8)
    bench.keep_alive(3, indices=[1])
    bench.update(1, 0, m.INFINITY, lost)
    bench.keep_alive(1)
    assert not bench.neighbour(2).up
    bench.sent.clear()
    bench.hear(2, encoder.hello(bench.seqno + 1, 1))
    assert [(u.prefix, u.metric) for u in bench.said(m.Update, 2)] == [(lost, m.INFINITY)]
    assert not bench.said(m.RouteRequest, 2)


def test_the_routes_of_a_neighbour_that_restarted_unheard_are_dropped():
    bench = Bench()
    bench.update(1, 0, 0)
    bench.keep_alive(3, indices=[2])
    bench.seqno += 5000
    bench.keep_alive(3, indices=[1])
    assert bench.neighbour(1).up and bench.kernel[PREFIX] == ()
