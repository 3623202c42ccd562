"""Links that pass only some kinds of packet, and routers with many prefixes."""

import pytest

from agents.babel.wire.message import parse_prefix
from analysis import Results
from analysis.network import addressing
from analysis.network.events import Alteration, Event
from analysis.network.faults import ACTIONS
from scripts.benchmarks.daemon.soak import soak
from tests.agents.bench import Bench
from tests.helpers import converged, plan_for
from tests.testbed.simulation.helpers import simulate
from topologies import InputError

BOTH_WAYS = (0, 1), (1, 0)


def alter(network, key, value, directions, seconds):
    changes = tuple(Alteration(*direction, key, value) for direction in directions)
    network.apply(Event(0, ACTIONS["change"], links=(0,), alterations=changes))
    network.advance(network.now() + seconds)
    return network.forwarding.table[1, 0], network.forwarding.table[0, 1]


def faults(network):
    statuses = (network.status(router)["interfaces"].values() for router in (0, 1))
    return " ".join(fault for each in statuses for i in each for fault in i["faults"].values())


@pytest.mark.parametrize("directions", [BOTH_WAYS, BOTH_WAYS[:1]])
@pytest.mark.parametrize(
    ("key", "bad", "good", "seconds", "fault"),
    [
        ("unicast_loss", 1.0, 0.0, 660, "unicast does not pass"),
        ("multicast_loss", 1.0, 0.0, 20, "its hellos are missing"),
        ("mtu", 1400, None, 660, "packets of 1500 octets are lost"),
    ],
)
def test_best_leaves_a_grey_link_says_why_and_returns(key, bad, good, seconds, fault, directions):
    _, network, _ = converged("ring:5", "best")
    assert alter(network, key, bad, directions, seconds) == (4, 2)
    assert fault in faults(network)
    network.changes.clear()
    network.advance(network.now() + 200)
    assert not network.changes
    assert alter(network, key, good, directions, 120) == (1, 0)
    assert not faults(network)


def test_a_radio_that_stops_passing_multicast_is_given_up_once():
    _, network, _ = converged("ring:5", "best", links={"medium": "radio"})
    network.advance(network.now() + 70)
    assert alter(network, "multicast_loss", 1.0, BOTH_WAYS, 60) == (4, 2)
    assert network.nodes[0].counters["neighbours_lost"] == 1


def test_a_narrow_link_that_is_the_only_way_still_carries_every_route():
    _, network, _ = converged("line:3", "best", links={"mtu": 1280}, prefixes={"0": 900})
    network.advance(network.now() + 10)
    assert len(network.nodes[2].status(network.now())["routes"]) == 903
    assert "lower the MTU" in faults(network)


@pytest.mark.parametrize(
    ("grey", "size", "lost"),
    [
        ({"mtu": 1400}, None, 1),
        ({"mtu": 1400}, 1400, 0),
        ({"unicast_loss": 0.5}, None, 0.5),
        ({"multicast_loss": 0.02}, None, 0),
    ],
)
def test_undelivered_traffic_knows_what_a_grey_link_loses(tmp_path, grey, size, lost):
    links = {"named": [{"links": [["0", "1"]], **grey}], "packet_size": size}
    settings = {"policies": ["uniform", "best"], "failures": "none", "window": 20, "probes": 400}
    simulate(tmp_path, "ring:5", links=links, **settings)
    results = Results(tmp_path)
    crossing = 6 / 20  # of all pairs
    for column in ("rest_undelivered_share", "rest_probe_loss_share"):
        assert list(results.arms[column]) == pytest.approx([lost * crossing, 0], abs=0.015)
    assert results.record.manifest["format"] == 3


def test_thousands_of_prefixes_are_repaired_without_waiting_for_the_pace_of_dumps():
    plan, network, _ = converged("ring:5", "best", prefixes={"0": 3000})
    network.advance(network.now() + 5)
    network.apply(Event(0, ACTIONS["carrier"], links=(0,)))
    network.advance(network.now() + 0.05)
    table = network.nodes[1].table.destinations
    hops = {table[prefix].installed for prefix in plan.links.map.further_prefixes(0)}
    assert [[hop.address for hop in each] for each in hops] == [[addressing.link_local(2)]]


def test_default_routes_and_prefixes_with_traffic_are_repaired_first():
    idle = [parse_prefix(f"2001:db8:{number:x}::/48") for number in range(256, 300)]
    light, heavy, default = map(parse_prefix, ("2001:db8:a::/48", "2001:db8:b::/48", "::/0"))
    bench = Bench(traffic={light: 1, heavy: 5})
    for prefix in (*idle, light, default, heavy):
        bench.update(1, 1, 10, prefix)
        bench.update(2, 1, 20, prefix)
    bench.kernel.clear()
    bench.node.remove_interface(1, bench.now)
    bench.collect()
    assert list(bench.kernel) == [default, heavy, light, *idle]


@pytest.mark.parametrize(
    ("prefixes", "message"), [(5000, "room for 19,994"), ({"x": 1}, "prefixes: .*'x'")]
)
def test_prefixes_that_cannot_be_had_are_refused(prefixes, message):
    with pytest.raises(InputError, match=message):
        plan_for("ring:5", prefixes=prefixes)


def test_an_hour_of_every_fault_leaves_no_loop_and_exact_load():
    assert soak("Abilene", hours=1, seed=1).changes > 500
