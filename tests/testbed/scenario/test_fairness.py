"""No arm is cut short, or denied a setting that another has."""

import pytest

from testbed import Scenario
from tests.helpers import loadmesh_json
from tests.testbed.simulation.helpers import simulate


@pytest.mark.parametrize(
    ("keys", "timeout"),
    [
        ({}, 30),
        ({"timers": {"hello": 4}}, 120),
        ({"arms": [{"update": 60}]}, 450),
        ({"timers": {"hello": 4}, "timeout": 30}, 30),
    ],
)
def test_the_default_time_out_suits_the_timers(keys, timeout):
    assert Scenario(maps="x", **keys).timeout == timeout


def test_a_figure_that_the_time_out_cut_short_is_called_a_bound(tmp_path):
    keys = {"policies": ["confirm", "uniform"], "failures": "2~3", "timers": {"hello": 4}}
    (path := tmp_path / "map.edges").write_text("0 1\n1 2\n2 0\n2 3\n3 0\n0 4\n4 5\n5 1\n")
    whole = simulate(tmp_path / "whole", path, **keys).result
    cut = simulate(tmp_path / "cut", path, timeout=5, **keys).result
    assert whole.arms[1].extremes.worst_outage_seconds > 6 and "bound" not in whole.finding
    assert "uniform lost at least" in cut.verdict and "only a lower bound" in cut.finding
    assert cut.arms[1].undelivered.reduction.value > whole.arms[1].undelivered.reduction.value


def test_a_rival_may_send_updates_as_rarely_as_best_and_each_arm_says_what_it_had(tmp_path):
    arms = "loadmesh:uniform,loadmesh:uniform:12,loadmesh:best"
    options = "--backend", "sim", "--failures", "none", "--arms", arms, "--out", tmp_path
    often, rarely, best = loadmesh_json("run", "Abilene", *options)["arms"]
    assert [arm["update_seconds"] for arm in (often, rarely, best)] == [4, 12, 12]
    octets = [arm["control_bytes_per_second"] for arm in (often, rarely, best)]
    assert octets[1] == pytest.approx(octets[2], rel=0.1) and octets[1] < 0.9 * octets[0]
    assert "uniform (updates 12 s)" in (tmp_path / "report.html").read_text()
