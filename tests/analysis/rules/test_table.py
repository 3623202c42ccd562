"""Each rule, on a sound trial of the simulator whose record is then falsified."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from analysis.network.forwarding import NO_ROUTE, Changes
from analysis.record.problems import Death
from analysis.rules.table import Evidence
from testbed.experiment.controller import Controller
from testbed.simulation.network import SimulatedNetwork
from tests.helpers import plan_for

TIMELINES = {
    "cut": [{"action": "silence", "routers": ["4"]}],
    "restart": [
        {"action": "crash", "routers": ["1"]},
        {"at": 1, "action": "restore", "routers": ["1"]},
    ],
}


@functools.cache
def played(name):
    timelines = [{"name": name, "events": TIMELINES[name]}]
    plan = plan_for("ring:5", backend="sim", policies="uniform", rules=True, timelines=timelines)
    *_, part = Controller(SimulatedNetwork(plan, 0), plan, 0).run(plan.trials)
    return plan, part


def breaches(*changes, timeline="cut", promises=None, tables=None, **facts):
    """Judge the trial with these further changes, each a time, router, destination and hop."""
    plan, part = played(timeline)
    routes = plan.links.routes_in(part.tables["routes"])
    every = Changes.joined([routes.decode(part.tables["changes"]), Changes.of(list(changes))])
    facts = {"duration": 300.0} | facts
    facts["promises"] = part.facts.promises.model_copy(update=promises)
    tables = {**part.tables, "changes": routes.encode(every), **(tables or {})}
    part = replace(part, facts=part.facts.model_copy(update=facts), tables=tables)
    return Evidence(plan.links, plan.counted_demand, plan.failures[0].events, part).breaches()


def rules(*changes, **keys):
    return [each.rule for each in breaches(*changes, **keys)]


def test_a_sound_trial_breaks_none_and_ends_long_before_the_limit():
    for name in TIMELINES:
        assert rules(timeline=name) == []
        assert 12 <= played(name)[1].facts.duration < 30


def test_a_path_must_work_at_the_deadline():
    assert rules((20, 1, 0, NO_ROUTE), (29.9, 1, 0, 0)) == []
    (breach,) = breaches((20, 1, 0, NO_ROUTE), (85, 1, 0, 0))
    assert (breach.rule, breach.seconds, breach.routers) == ("unreachable", 65, (1,))
    assert "Router 1 has had no route to 0 since 20.0 s" in breach.text


def test_on_bad_links_only_a_path_that_never_worked_again_counts():
    bad = {"rests": False}
    assert rules((20, 1, 0, NO_ROUTE), (85, 1, 0, 0), promises=bad) == []
    assert rules((20, 1, 0, NO_ROUTE), timeline="restart", promises=bad) == []
    plan, part = played("cut")
    none = plan.links.routes_in(part.tables["routes"]).encode(Changes.of([]))
    assert "unreachable" in rules(tables={"changes": none}, promises=bad)


def test_a_short_loop_counts_only_where_the_protocol_rules_it_out():
    short = (20, 1, 0, 2), (20.01, 1, 0, 0)
    assert rules(*short) == ["loop"]
    assert rules(*short, promises={"is_loop_free": False}) == []
    assert rules(*short, timeline="restart") == []


def test_no_loop_may_last():
    lasting = (20, 1, 0, 2), (40, 1, 0, 0)
    assert rules(*lasting, promises={"is_loop_free": False}) == ["lasting-loop"]
    assert rules(*lasting, timeline="restart") == ["lasting-loop"]


def test_a_route_to_what_is_gone_may_stay_long_but_not_for_ever():
    assert rules((20, 1, 4, 0), (200, 1, 4, NO_ROUTE)) == []
    assert rules((20, 1, 4, 0)) == ["stale-route"]


def test_routes_must_come_to_rest():
    flaps = [(time, 1, 4, 0 if time % 2 else NO_ROUTE) for time in range(21, 299)]
    assert rules(*flaps) == ["restless"]
    assert rules(*flaps[:100]) == []
    assert rules(after_settled=False) == ["restless"]


def test_load_centrality_must_be_exact():
    table = played("cut")[1].tables["after_load"]
    wrong = table | {"load": table["load"] + 0.01 * (np.arange(len(table["load"])) == 1)}
    assert rules(tables={"after_load": wrong}) == ["wrong-load"]
    assert not rules(tables={"after_load": wrong}, promises={"rests": False})


@pytest.mark.parametrize("status", [None, -11])
def test_no_daemon_may_die_or_hang(status):
    death = Death(router="4", when="stopping", status=status, last_lines=[])
    assert rules(deaths=[death]) == ["death"]
