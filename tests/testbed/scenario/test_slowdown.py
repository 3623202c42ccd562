import pytest

from testbed.scenario import slowdown
from tests.helpers import loadmesh, plan_for


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr(slowdown, "cores", lambda: 2)


def test_only_a_large_emulation_is_slowed_unasked():
    assert plan_for("Geant2012").slowdown == 1
    for unslowed in ({"backend": "sim"}, {"slowdown": 1}, {"timers": {"hello": 30}}):
        assert plan_for("ring:600", **unslowed).slowdown == 1


def test_all_arms_are_slowed_as_much_as_the_costliest_needs():
    ours, stock, both = (
        plan_for("ring:600", daemons=daemons, policies="uniform").slowdown
        for daemons in ("loadmesh", "babeld", ["babeld", "loadmesh"])
    )
    assert both == ours > stock > 1


def test_a_template_is_slowed_only_on_request():
    settings = {"daemon": {"own": {"command": ["true"]}}, "daemons": "own", "policies": "uniform"}
    assert plan_for("ring:600", **settings).slowdown == 1
    assert plan_for("ring:6", slowdown=2.5, **settings).slowdown == 2.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--slowdown 0.5", "slowdown"),
        ("--slowdown nan", "slowdown"),
        ("--slowdown 41", "the slowdown is at most 40"),
        ("--slowdown 1.5 --daemon ospf", "whole number"),
    ],
)
def test_a_slowdown_that_cannot_be_kept_is_refused(tmp_path, options, message):
    done = loadmesh("run", "ring:4", *options.split(), "--out", tmp_path / "out", expect=2)
    assert message in done.stderr and not (tmp_path / "out").exists()
