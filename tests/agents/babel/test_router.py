"""One router, driven by hand-made packets."""

import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.babel import config
from agents.babel.link.hello import retime
from agents.babel.wire import encoder
from agents.babel.wire import message as m
from agents.centrality.exchange import wire
from tests.agents.bench import ORIGIN, OURS, OWN_ID, OWN_PREFIX, PREFIX, Bench, encode_updates


def test_a_silent_neighbour_is_lost_after_two_missed_hellos():
    bench = Bench()
    bench.update(1, 0, 0)
    bench.wait(1.49)
    assert bench.kernel[PREFIX] == [1]
    bench.wait(0.02)
    assert bench.kernel[PREFIX] == ()


def test_an_unfeasible_route_is_used_only_after_a_new_seqno():
    bench = Bench()
    bench.update(1, 5, 0)
    bench.update(2, 5, 96)
    bench.update(1, 5, m.INFINITY)
    assert bench.kernel[PREFIX] == ()
    assert bench.said(m.SeqnoRequest, 2) == [m.SeqnoRequest(PREFIX, ORIGIN, 6, 127)]
    bench.update(2, 6, 96)
    assert bench.kernel[PREFIX] == [2]


def test_seqnos_wrap_and_never_decide_the_selection():
    bench = Bench()
    bench.update(1, 65535, 0)
    bench.update(2, 0, 500)
    assert bench.kernel[PREFIX] == [1]
    bench.update(1, 0, m.INFINITY)
    assert bench.kernel[PREFIX] == [2]


def test_a_request_raises_our_seqno_by_one_only():
    bench = Bench()
    bench.hear(1, encoder.seqno_request(OWN_PREFIX, OWN_ID, 40, 5))
    assert [update.seqno for update in bench.said(m.Update, 1)] == [1]


def test_a_request_is_forwarded_once_by_unicast_with_one_hop_less():
    bench = Bench()
    bench.update(1, 5, 0)
    for _ in range(3):
        bench.hear(2, encoder.seqno_request(PREFIX, ORIGIN, 6, 9))
    ((_, datagram, request),) = [s for s in bench.sent if isinstance(s[2], m.SeqnoRequest)]
    assert (datagram.interface, request.hop_count) == (1, 8)
    assert datagram.destination != m.GROUP


def test_a_route_request_for_an_unknown_prefix_gets_a_retraction():
    bench = Bench()
    bench.hear(1, encoder.route_request(PREFIX))
    assert [(u.prefix, u.metric) for u in bench.said(m.Update, 1)] == [(PREFIX, m.INFINITY)]


@pytest.mark.parametrize("routes_through_us", [False, True])
def test_a_retraction_is_repeated_with_a_later_hello_in_case_it_was_lost(routes_through_us):
    bench = Bench()
    bench.update(1, 0, 0)
    bench.keep_alive(1)
    if routes_through_us:
        bench.update(2, 0, 192)
    bench.sent.clear()
    bench.update(1, 0, m.INFINITY)
    bench.keep_alive(2)
    sent = [(at, x) for at, datagram, x in bench.sent if datagram.interface == 2]
    first, second = [at for at, x in sent if isinstance(x, m.Update) and x.metric == m.INFINITY]
    assert 1 <= second - first <= 2


def test_a_route_expires_is_held_unreachable_and_then_goes():
    bench = Bench()
    bench.update(1, 0, 0)
    bench.keep_alive(13)
    assert bench.kernel[PREFIX] == [1]
    bench.keep_alive(6)
    assert bench.said(m.RouteRequest, 1) == [m.RouteRequest(PREFIX)]
    assert bench.kernel[PREFIX] == ()
    bench.keep_alive(200)
    assert bench.kernel[PREFIX] is None
    assert PREFIX not in bench.node.table.destinations


def test_repeated_updates_keep_a_route_and_restore_it_after_a_change():
    bench = Bench()
    for _ in range(10):
        bench.update(1, 0, 0)
        bench.keep_alive(4)
    assert bench.kernel[PREFIX] == [1]
    bench.update(1, 0, m.INFINITY)
    bench.update(1, 0, 0)
    assert bench.kernel[PREFIX] == [1]


@pytest.mark.parametrize("wireless", [False, True])
def test_split_horizon_applies_to_wired_links_only(wireless):
    bench = Bench(wireless=wireless)
    bench.update(1, 0, 0)
    bench.keep_alive(5)
    told = {i for i in (1, 2) for u in bench.said(m.Update, i) if u.prefix == PREFIX}
    assert told == ({1, 2} if wireless else {2})


def test_a_wireless_link_that_loses_half_its_hellos_costs_about_double():
    bench = Bench(wireless=True)
    for _ in range(40):
        bench.keep_alive(1)
        bench.keep_alive(1, indices=[2])
    assert bench.neighbour(1).cost == pytest.approx(512, rel=0.2)
    assert bench.neighbour(2).cost == 256


@pytest.mark.parametrize(
    "text", ["ff02::/16", "fe80::1/128", "::1/128", "127.0.0.1/32", "224.0.0.0/8"]
)
def test_martians_are_not_routed(text):
    bench = Bench()
    bench.update(1, 0, 0, m.parse_prefix(text))
    bench.update(1, 0, 0, m.parse_prefix("::/0"))
    assert list(bench.kernel) == [m.parse_prefix("::/0")]


def test_every_hello_keeps_the_promise_of_the_one_before():
    bench = Bench()
    for interval in (3.7, 0.2, 4.0, 0.93, 100, 0):
        interface = bench.node.interfaces[1]
        retime([interface.hellos], interface.bounded(interval), bench.now)
        bench.keep_alive(5)
    hellos = [(t, x) for t, d, x in bench.sent if isinstance(x, m.Hello) and d.interface == 1]
    assert {hello.interval for _, hello in hellos} == {3.7, 0.2, 4.0, 0.93, 0.1}
    for (time, hello), (next_time, next_hello) in zip(hellos, hellos[1:], strict=False):  # noqa: RUF007
        assert next_time - time <= hello.interval + 1e-5
        assert next_hello.seqno == (hello.seqno + 1) % 65536


@pytest.mark.parametrize(("policy", "stays_up"), [("uniform", False), ("confirm", True)])
def test_confirm_excuses_hellos_that_were_lost_before_they_were_due(policy, stays_up):
    bench = Bench(policy)
    bench.hear(1, encoder.hello(bench.seqno + 3, 1))
    assert bench.neighbour(1).up == stays_up


def test_confirm_is_patient_while_the_host_lags():
    bench = Bench("confirm", round_trip=0.002)
    bench.answering = set()
    bench.node.lag.note(0.3, bench.now)
    bench.wait(0.7)
    assert bench.said(m.AckRequest, 1) and not bench.neighbour(1).avoided


def test_made_up_neighbours_and_routes_fill_the_tables_to_their_limits_only():
    bench = Bench()
    for number in range(600):
        prefixes = [b"\x20\x01" + (number * 50 + k).to_bytes(14) + b"\x80" for k in range(50)]
        body = b"".join(encode_updates([(p, ORIGIN, 0, 1) for p in prefixes], 4, None, 1400))
        bench.hear(1, encoder.hello(1, 1) + body, m.LINK_LOCAL + (1000 + number).to_bytes(8))
        bench.hear(2, body)
    assert len(bench.node.neighbours.on(bench.node.interfaces[1])) == config.MAX_NEIGHBOURS
    assert len(bench.node.table.destinations) == config.MAX_DESTINATIONS


def test_a_flood_of_requests_gets_a_bounded_number_of_packets():
    bench = Bench()
    answers = 0
    for _ in range(5000):
        request = encoder.packet(encoder.ack_request(1, 1))
        bench.node.receive_datagram(request, 1, bench.neighbour(1).address, bench.now)
        answers += len(bench.node.datagrams_to_send(bench.now))
    assert 1000 < answers <= 2000


@given(
    st.sampled_from(["pop", "local", "detour"]),
    st.floats(),
    st.floats(),
    st.floats(width=32),
    st.integers(0, 65535),
    st.floats(width=16),
)
def test_no_lc_value_pushes_a_timer_out_of_bounds(policy, share, load, weight, degree, urgency):
    bench = Bench(policy)
    bench.update(1, 0, 0)
    record = struct.pack("!BHBdde", 0x88, degree, 1, load, weight, urgency)
    name = wire.NAMES + OURS[8:], bytes(2)
    ledgers = {
        1: [name, (wire.PATHS + ORIGIN, bytes(2)), (wire.RECORDS + ORIGIN, record)],
        2: [name, (wire.SHARES + ORIGIN, b"\1\0" + struct.pack("!d", share))],
    }
    for index, entries in ledgers.items():
        ((_, packed),) = wire.pack_entries(entries)
        bench.hear(index, wire.encode(wire.Entries((0, 1), packed)))
    bench.keep_alive(6)
    status = bench.node.status(bench.now)
    assert (ORIGIN.hex() in status["load"]) == (degree > 0)
    assert all(math.isfinite(x) and 0 <= x <= 1e12 for x in status["load"].values())
    assert all(0.1 <= each["hello_interval"] <= 4 for each in status["interfaces"].values())


@given(
    st.lists(st.tuples(st.sampled_from([*range(12), 224, 225]), st.binary(max_size=40))),
    st.integers(0, 9),
)
def test_malformed_packets_leave_the_other_link_working(tlvs, cut):
    bench = Bench("best")
    body = b"".join(encoder.tlv(*tlv) for tlv in tlvs)
    bench.hear(1, body[: len(body) - cut])
    bench.keep_alive(4)
    assert bench.neighbour(2).up


@given(st.lists(st.tuples(st.integers(0, 2), st.binary(max_size=60)), max_size=8))
def test_malformed_lc_messages_leave_routing_alone(messages):
    bench = Bench("best")
    bench.update(1, 0, 0)
    for operation, payload in messages:
        bench.hear(1, encoder.tlv(wire.TLV_TYPE, bytes([operation]) + payload))
    bench.keep_alive(4)
    assert bench.kernel[PREFIX] == [1]
