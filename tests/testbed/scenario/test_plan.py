import networkx as nx
import numpy as np
import pytest

from tests.helpers import plan_for

KITE = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 5), (5, 6)])


def names(**settings):
    return [failure.name for failure in plan_for(KITE, **settings).failures]


@pytest.mark.parametrize(
    ("failures", "expected"),
    [
        (None, ["1", "4", "2", "3"]),
        ("top:2", ["1", "4"]),
        ("6, 0,6", ["6", "0"]),
        ("cut:all", ["0", "5"]),
        ("links:top:2", ["0~1", "0~4"]),
        ("1+3+5~6", ["1+3+5~6"]),
    ],
)
def test_failures_are_chosen_as_documented(failures, expected):
    assert names(failures=failures) == expected


def test_phases_are_spread_evenly_over_trials_and_over_each_failures_repeats():
    trials = plan_for(KITE, failures="all", repeats=3, seed=5).trials
    assert sorted(t.phase for t in trials) == pytest.approx((np.arange(12) + 0.5) / 12)
    assert np.diff(sorted(t.phase for t in trials[2::4])) == pytest.approx([1 / 3, 1 / 3])
    assert np.ptp([t.phase for t in trials[:4]]) > 0.5


def test_a_scenarios_own_daemon_hides_a_newer_built_in_one():
    plan = plan_for(KITE, daemons="ospf", daemon={"ospf": {"command": ["true"], "settle": 3}})
    assert plan.habits(0).settle == 3 and len(set(plan.given_intervals[1][0].values())) == 1


def test_ospf_gets_the_same_whole_interval_at_both_ends_of_a_link():
    intervals = plan_for(KITE, daemons="ospf", policies="pop", timers={"hello": 5}).given_intervals[
        0
    ]
    found = {(a, b): seconds for a, links in enumerate(intervals) for b, seconds in links.items()}
    assert all(type(seconds) is int and found[b, a] == seconds for (a, b), seconds in found.items())
    assert len(set(found.values())) > 1
