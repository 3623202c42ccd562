"""Timestamps and the costs that follow from them (RFC 9616)."""

import struct
from dataclasses import replace

import pytest

from agents.babel.config import RttCost
from agents.babel.link.timestamps import Timestamps
from agents.babel.wire import encoder, parser
from agents.babel.wire import message as m
from analysis.network.events import Alteration, Event
from analysis.network.faults import ACTIONS
from tests.agents.bench import OURS, PREFIX, Bench
from tests.helpers import converged

WRAP = 2**32


@pytest.mark.parametrize("ours", [0, 7_000_000, WRAP - 20_000])
@pytest.mark.parametrize("theirs", [0, WRAP - 500_000])
def test_the_round_trip_leaves_out_the_wait_wherever_either_clock_wraps(ours, theirs):
    echo = m.Echo(ours, theirs)
    sent = (theirs + 900_000) % WRAP
    heard = (ours + 940_000) % WRAP
    assert Timestamps().hear(sent, echo, heard) == pytest.approx(0.04)


def test_a_timestamp_from_the_future_or_from_another_life_gives_no_sample_but_is_echoed():
    stamps = Timestamps()
    assert stamps.hear(5_000, m.Echo(2_000_000, 4_000), 1_000_000) is None
    assert stamps.hear(6_000, m.Echo(0, 5_500), 200_000_000) is None
    assert stamps.hear(1_000, m.Echo(200_000_000, 900), 200_001_000) is None
    assert stamps.echo == (1_000, 200_001_000)
    assert stamps.hear(2_000, m.Echo(200_000_000, 1_900), 200_002_000) == pytest.approx(0.0019)


@pytest.mark.parametrize(("octets", "is_read"), [(-1, False), (0, True), (3, True)])
def test_a_short_timestamp_is_ignored_and_a_long_one_is_cut(octets, is_read):
    def stamped(tlv, *stamps):
        value = (struct.pack(f"!{len(stamps)}I", *stamps) + b"xyz")[: 4 * len(stamps) + octets]
        return encoder.tlv(tlv[0], tlv[2:] + encoder.tlv(m.TIMESTAMP, value))

    body = stamped(encoder.hello(1, 1), 11) + stamped(encoder.ihu(96, 3, OURS), 22, 33)
    hello, ihu = parser.parse(body, OURS)
    assert (hello.seqno, ihu.rxcost) == (1, 96)
    assert (hello.timestamp, ihu.echo) == ((11, (22, 33)) if is_read else (None, None))


def test_the_cost_is_flat_at_both_ends_and_straight_between():
    costs = [RttCost(150).of(seconds) for seconds in (0, 0.01, 0.065, 0.12, 9)]
    assert costs == [0, 0, 75, 150, 150]


def test_metrics_that_drift_round_a_tie_move_no_route_but_a_real_gain_does():
    bench = Bench()
    for interface in list(bench.node.interfaces.values()):
        bench.node.change_interface(replace(interface.config, rtt_cost=RttCost(160)), bench.now)
    bench.update(1, 1, 200)
    for metric in (203, 197, 204, 192):
        bench.update(2, 1, metric)
        assert bench.kernel[PREFIX] == [1]
    bench.update(2, 1, 189)
    assert bench.kernel[PREFIX] == [2]


def slow_ring(policy, delay, **more):
    named = [{"links": [["0", "1"]], "delay": delay, **more}]
    _, network, _ = converged("ring:4", policy, links={"max_rtt_penalty": 1000, "named": named})
    network.advance(network.now() + 90)
    return network


def set_delay(network, delay):
    changes = tuple(Alteration(*way, "delay", delay) for way in ((0, 1), (1, 0)))
    network.apply(Event(0, ACTIONS["change"], links=(0,), alterations=changes))
    network.advance(network.now() + 120)


@pytest.mark.parametrize("policy", ["uniform", "best"])
def test_traffic_follows_the_delay_both_ways(policy):
    network = slow_ring(policy, 0.05)
    costs = [each.cost for each in network.nodes[0].neighbours.all]
    assert sorted(costs) == [256, pytest.approx(256 + 1000 * 0.09 / 0.11, abs=1000 / 16)]
    assert network.forwarding.table[1, 0] == 3
    set_delay(network, 0.001)
    assert network.forwarding.table[1, 0] == 1
    set_delay(network, 0.05)
    assert network.forwarding.table[1, 0] == 3


@pytest.mark.parametrize("policy", ["uniform", "best"])
def test_routes_stay_put_where_a_jittery_link_ties_with_its_detour(policy):
    # Three hops cost 512 more than one, and so does a round trip of 66 ms.
    network = slow_ring(policy, 0.027, jitter=0.02)
    network.changes.clear()
    network.advance(network.now() + 600)
    assert not network.changes
