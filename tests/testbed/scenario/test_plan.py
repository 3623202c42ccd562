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
    assert np.diff([t.phase for t in trials if t.failure == 2]) == pytest.approx([1 / 3, 1 / 3])
