import random
from collections import Counter

import networkx as nx
import pytest

from analysis.network.faults import ACTIONS
from testbed.execution.play import Played, play
from testbed.hunting.ground import Ground
from testbed.hunting.search import Search
from testbed.scenario.reader import read_scenario
from testbed.scenario.settings import Scenario
from testbed.scenario.writer import as_toml
from testbed.simulation.network import SimulatedNetwork
from tests.helpers import map_file
from topologies import InputError, read_map


def ground_for(maps, **keys):
    return Ground(Scenario(**{"maps": maps, "backend": "sim", "policies": "uniform"} | keys), None)


def drawn(ground, count):
    """Draw schedules, and tell the search that each healed in some time."""
    search = Search(ground)
    rng = random.Random(0)
    for number in range(count):
        yield (schedule := search.draw(number))
        router = rng.choice(ground.run_map(schedule.map).topology.nodes)
        search.learn(schedule, Played(None, rng.random(), ((rng.uniform(0, 9), router),)))


@pytest.mark.parametrize("kind", ["random", "radios", "parallel"])
def test_every_schedule_is_a_scenario_that_its_file_repeats(kind, tmp_path):
    ground = {
        "random": lambda: ground_for("random"),
        "radios": lambda: ground_for("ring:5", links={"medium": "radio"}, prefixes=1),
        "parallel": lambda: ground_for(map_file(tmp_path, "a,b,1 a,b,1 b,c,1 b,c,2 c,a,1")),
    }[kind]()
    for schedule in drawn(ground, 150):
        assert len(ground.plan_of(schedule).failures[0].events) == len(schedule.events)
        (path := tmp_path / "scenario.toml").write_text(as_toml(ground.keys_of(schedule)))
        assert read_scenario(path) == ground.scenario_of(schedule)


def test_it_uses_the_whole_table_and_restarts_on_lossy_links():
    schedules = list(drawn(ground_for("ring:6"), 600))
    used = Counter(event["action"] for each in schedules for event in each.events)
    assert used.keys() == ACTIONS.keys()
    assert any(
        lossy.start < restart.end < lossy.end
        for each in schedules
        for lossy in each.faults
        for restart in each.faults
        if "loss" in dict(lossy.settings) and restart.action == "crash"
    )


def test_a_seed_decides_the_schedules():
    first, same, other = (list(drawn(ground_for("random", seed=seed), 20)) for seed in (1, 1, 2))
    assert first == same != other


def test_it_strikes_where_and_when_a_slow_healers_routes_changed():
    search = Search(ground_for("ring:12"))
    slow = search.draw(0)
    search.learn(slow, Played(None, 20.0, ((50.0, "7"),)))
    children = [each for number in range(1, 60) if (each := search.draw(number)).seed == slow.seed]
    added = [fault for each in children for fault in each.faults if abs(fault.start - 50) < 0.06]
    assert added and all("7" in fault.nearby for fault in added)


def test_the_time_to_heal_follows_the_timers():
    def seconds(**keys):
        return Ground(Scenario(maps="ring:4", policies="uniform", **keys), None).heal_within

    assert seconds(daemons=["babeld", "ospf"]) == [30, 40]
    assert seconds(timers={"hello": 4}) == [120]


def test_links_that_are_written_out_are_a_map():
    graph = read_map("links:a~b, b~c=2.5,a~c").to_networkx()
    assert nx.get_edge_attributes(graph, "weight") == {
        ("a", "b"): 1,
        ("b", "c"): 2.5,
        ("a", "c"): 1,
    }
    for wrong in ("links:", "links:a", "links:a~b=x", "links:a~b=-1", "links:a~b,,"):
        with pytest.raises(InputError):
            read_map(wrong)


@pytest.mark.parametrize(
    "keys",
    [
        {"policies": ["uniform", "pop", "best"]},
        {"policies": ["detour", "best"], "multipath": True},
        {"policies": ["uniform", "best"], "links": {"wireless": True}},
        {
            "policies": "best",
            "links": {"medium": "radio", "outage_every": 15, "outage_seconds": 0.5},
        },
    ],
    ids=["wires", "multipath", "wireless", "stalling radios"],
)
def test_our_daemon_keeps_the_rules(keys):
    ground = ground_for("random", **keys)
    for schedule in drawn(ground, 20):
        plan = ground.plan_of(schedule)
        assert play(SimulatedNetwork(plan, 0), plan).breach is None, schedule
