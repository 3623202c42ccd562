"""Shrinks against made-up daemons, whose smallest breaking schedule is known."""

from concurrent.futures import Future

import pytest

from analysis.rules.table import Breach
from testbed.execution.play import Played
from testbed.hunting.journal import Attempt
from testbed.hunting.schedule import Fault, Schedule
from testbed.hunting.shrinking import Shrinker
from testbed.hunting.symptoms import Symptom, note_symptom
from tests.testbed.hunting.test_search import ground_for

OUTAGE = Breach("unreachable", "", "no_route", 65)
LONG = Schedule(
    0,
    "grid:3x4",
    5,
    (
        Fault("carrier", 0.0, 3.1415, links=(("0", "1"),)),
        Fault("freeze", 0.7182, 1.234, routers=("11",)),
        Fault("crash", 2.3456, 4.4321, routers=("5",)),
        Fault("change", 2.5, 9.0, links=(("5", "6"), ("1", "2")), settings=(("loss", 0.2),)),
    ),
)


class MadeUp:
    def __init__(self, ground, judge, at_once):
        self.ground = ground
        self.judge = judge
        self.at_once = at_once

    def start(self, schedule):
        self.ground.plan_of(schedule)
        (result := Future()).set_result(Played(self.judge(schedule)))
        return result


def shrunk(judge, at_once=2):
    ground = ground_for("grid:3x4")
    result = Shrinker(ground, MadeUp(ground, judge, at_once), Symptom(OUTAGE, 0, 0, LONG)).shrunk()
    return result, ground.topology(result.map)


def restarts(schedule):
    return any(fault.action == "crash" and fault.seconds for fault in schedule.faults)


def test_only_what_breaks_the_rule_is_left():
    schedule, topology = shrunk(lambda each: OUTAGE if restarts(each) else None)
    assert schedule.faults == (Fault("crash", 0, 4, routers=("5",)),)
    assert len(topology.nodes) == 2


def test_it_keeps_to_its_own_symptom():
    """Without the lost carrier, a longer outage shows, which has another cause."""

    def judge(schedule):
        is_cut = any(fault.action == "carrier" for fault in schedule.faults)
        return (
            (OUTAGE if is_cut else Breach("unreachable", "", "no_route", 200))
            if restarts(schedule)
            else None
        )

    assert [fault.action for fault in shrunk(judge)[0].faults] == ["carrier", "crash"]


@pytest.mark.parametrize("at_once", [1, 7])
def test_a_race_is_given_further_seeds_and_the_cores_change_nothing(at_once):
    def judge(schedule):
        is_lucky = (schedule.seed + len(schedule.faults)) % 3 == 0
        return OUTAGE if restarts(schedule) and is_lucky and len(schedule.faults) != 1 else None

    assert len(shrunk(judge, at_once)[0].faults) == 2
    assert shrunk(judge, at_once)[0] == shrunk(judge)[0]


def test_outages_of_about_one_length_are_one_symptom():
    symptoms = []
    for number, seconds in enumerate([65, 203, 74, 190, 66]):
        played = Played(Breach("unreachable", "", "no_route", seconds))
        note_symptom(symptoms, number, Attempt(LONG.replacing(3) if number else LONG, played, 0))
    assert [(each.first, each.schedules) for each in symptoms] == [(0, 3), (1, 2)]
    assert len(symptoms[0].simplest.faults) == 3


def test_a_symptom_that_needs_no_restart_is_not_hidden_by_one_that_does():
    symptoms = []
    for number, schedule in enumerate([LONG, LONG.replacing(2), LONG.replacing(0)]):
        note_symptom(symptoms, number, Attempt(schedule, Played(OUTAGE), 0))
    assert [(each.first, each.schedules) for each in symptoms] == [(0, 2), (1, 1)]
