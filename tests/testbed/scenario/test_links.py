"""Media, link conditions and movement, and the messages for settings that cannot be."""

import itertools

import pytest

from testbed.scenario.changes.mobility import moving_routers
from testbed.scenario.plan import make_plan
from testbed.scenario.reader import validate
from testbed.scenario.settings import MobilitySettings
from tests.helpers import plan_for
from topologies import InputError, read_map
from topologies.geography import metres_between

MIXED = """source,target,type,segment,source_tq,target_tq
a,b,Wi-Fi,,0.9,0.5
a,c,wifi,,1,1
a,d,vpn,,1,1
d,e,,office,1,1
d,f,,office,1,1
"""


def test_a_map_mixes_radios_segments_and_wires_only_when_asked(tmp_path):
    (path := tmp_path / "mixed.csv").write_text(MIXED)
    assert len(plan_for(str(path)).ports[0].of[0]) == 3
    plan = plan_for(str(path), links={"medium": "map", "loss": "map"}, daemons=["bird", "ospf"])
    ports = [[(p.medium, sorted(p.links)) for p in own] for own in plan.ports[0].of]
    assert ports[0] == [("radio", [1, 2]), ("wire", [3])]
    assert ports[4] == [("segment", [3, 5])]  # the switch joins e and f too
    assert [i.wireless for i in plan.interfaces(0, 0)] == [True, False]
    assert len(plan.ports[-1].of[0]) == 3  # OSPF has a port for each neighbour
    there = plan.links.conditions[0, 1]
    back = plan.links.conditions[1, 0]
    assert (there.loss, back.loss, back.lost_unicasts) == pytest.approx((0.1, 0.5, 0.5**7))


def test_delay_follows_from_the_coordinates():
    plan = plan_for("Abilene", links={"delay": "distance"})
    direction = plan.topology.find("New York"), plan.topology.find("Chicago")
    assert plan.links.conditions[direction].delay == pytest.approx(1_145_000 / 2e8, rel=0.01)


def test_routers_move_at_their_speed_and_are_linked_while_in_range():
    settings = {"speed": 5, "step": 2, "seconds": 40, "fixed": ["3"]}
    snapshots = moving_routers(read_map("plane:12"), MobilitySettings(**settings), seed=0)
    for before, after in itertools.pairwise(snapshots):
        strides = [metres_between(before.positions[n], after.positions[n]) for n in after.nodes]
        assert strides[3] == 0 and max(strides) == pytest.approx(10, rel=1e-3)
    plan = plan_for("plane:12", mobility=settings, links={"medium": "radio"})
    state = plan.links.state()
    for at, events in itertools.groupby(plan.failures[0].events[:-1], lambda event: event.at):
        for event in events:
            state.apply(event)
        places = list(snapshots[1 + round(at / 2)].positions.values())
        costs = state.costs()
        for a, b in itertools.combinations(range(12), 2):
            assert bool(costs[a, b]) == (metres_between(places[a], places[b]) <= 100)
    assert not state.is_intact


def timeline(**event):
    return {"timelines": [{"name": "t", "events": [{"links": [["0", "1"]]} | event]}]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"links": {"medium": "air"}}, "links.medium"),
        ({"links": {"medium": "map"}}, "links.medium: ring:5 marks no link"),
        ({"links": {"medium": "radio", "wireless": False}}, "links: wireless = false contradicts"),
        ({"links": {"outage_every": 5}}, "links.outage_seconds must say"),
        ({"links": {"outage_seconds": 5}}, "links.outage_every must say"),
        ({"links": {"outage": "hold"}}, "links.outage_every must say"),
        ({"links": {"outage_every": 1, "outage_seconds": 2}}, "outage_seconds must be less"),
        ({"links": {"rate": 0}}, "links.rate"),
        ({"links": {"queue": 10}}, "links.queue"),
        ({"links": {"retries": 3}}, "links.retries"),
        ({"links": {"loss": "map"}}, "links.loss: ring:5 states no link qualities"),
        ({"links": {"delay": "distance"}}, "links.delay: ring:5 lacks"),
        ({"links": {"named": [{"links": [["0", "2"]], "loss": 0.1}]}}, "links.named: .* no link"),
        ({"links": {"named": [{"links": [["0", "1"]]}]}}, "links.named.0: .* sets nothing"),
        ({"links": {"medium": "radio"}, "failures": "0~1", "fault": "carrier"}, "no carrier"),
        ({"failures": "0", "fault": "one-way"}, "fault: only a link"),
        ({"traffic": "demands"}, "traffic: ring:5 has no demands"),
        ({"traffic": "gateways"}, "traffic: ring:5 marks no gateways"),
        ({"traffic": "gateways:0,9"}, "traffic: ring:5 has no node '9'"),
        ({"traffic": "gateways:0,1,2,3,4"}, "traffic: .* add up to 0"),
        ({"traffic": "missing.csv"}, "traffic: missing.csv"),
        ({"traffic": "demands", "traffic_weights": {"0": 2}}, "traffic_weights"),
        (
            {"traffic": "gateways:0", "daemons": "d", "daemon": {"d": {"command": ["true"]}}},
            "daemon.d.config_for_gateway",
        ),
        ({"mobility": {}}, "mobility: wires do not move"),
        ({"mobility": {}, "links": {"medium": "radio"}}, "mobility: not all routers"),
        ({"mobility": {}, "series": 5}, "either series or mobility"),
        (timeline(action="add"), "0~1 is there already"),
        (timeline(action="change"), "needs a loss"),
        (timeline(loss=0.1), "loss goes with"),
        (timeline(action="remove", routers=["0"]), "remove takes links"),
    ],
)
def test_wrong_settings_get_a_message_that_names_the_key(settings, message):
    with pytest.raises(InputError, match=message):
        make_plan(validate({"maps": "x"} | settings), read_map("ring:5"))
