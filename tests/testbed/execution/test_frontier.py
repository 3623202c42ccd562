"""`loadmesh frontier`."""

import pandas as pd
import pytest

from testbed import Scenario, run, run_frontier
from testbed.execution.frontier import _fitted
from tests.helpers import loadmesh, loadmesh_json


def test_the_frontier_charges_repairs_and_marks_the_best_choices(tmp_path):
    options = "--backend", "sim", "--hello", "0.5,2", "--policy", "uniform,confirm"
    arguments = "frontier", "ring:9", *options, "--failures-per-hour", 36, "--out", tmp_path
    summary = loadmesh_json(*arguments)
    points = pd.DataFrame(summary["points"]).set_index(["name", "hello"])
    for (name, hello), point in points.iterrows():
        expected = 2 * hello if name == "uniform" else hello / 2 + 0.1
        assert point["seconds_per_path"] == pytest.approx(expected, abs=0.1)
        assert point["control_packets_per_second"] == pytest.approx(18 / hello, rel=0.02)
        repair = point["total_bytes_per_second"] - point["control_bytes_per_second"]
        assert repair == pytest.approx(point["bytes_per_repair"] / 100) and repair > 10
    assert points.index[points["best_for_bytes"]].tolist() == [("confirm", 0.5), ("confirm", 2)]
    assert "confirm at every budget of bytes" in summary["finding"]
    packets = points["total_packets_per_second"]
    loss = points["seconds_per_path"]
    for point, is_best in points["best_for_packets"].items():
        assert is_best != ((packets <= packets[point]) & (loss < loss[point])).any()
    assert 'href="runs/hello-0.5/report.html"' in (tmp_path / "report.html").read_text()
    assert loadmesh_json("analyze", tmp_path) == summary
    assert "never overwritten" in loadmesh(*arguments, expect=2).stderr


REMOVAL = {"name": "gone", "events": [{"at": 0, "action": "remove", "links": [["0", "1"]]}]}


@pytest.mark.parametrize(
    "keys",
    [
        {"traffic": "gateways:0", "links": {"loss": 0.05}, "failures": "1", "window": 20},
        {"timelines": [REMOVAL]},
    ],
    ids=["traffic on bad links", "a removed link"],
)
def test_a_point_has_the_loss_that_a_run_gives(tmp_path, keys):
    scenario = Scenario(maps="ring:5", backend="sim", policies="pop", failures_per_hour=2, **keys)
    frontier = run_frontier(scenario, tmp_path / "frontier", hellos=[1])
    (point,) = frontier.points
    loss = run(scenario, tmp_path / "run").result.baseline.undelivered
    assert frontier.failures_per_hour == 2 and loss.per_day.value > 0
    assert (frontier.loss(point), point.undelivered_per_failure) == (loss.per_day, loss.per_failure)


def test_ospf_alone_is_swept_over_whole_seconds_only():
    keys = {"maps": "x", "daemons": ["ospf", "ospf-bfd"], "policies": "pop"}
    runs = [_fitted(Scenario(**keys, timers={"hello": hello})) for hello in (0.3, 2)]
    assert [[arm.daemon for arm in each.all_arms] for each in runs] == [
        ["ospf-bfd"],
        ["ospf", "ospf-bfd"],
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ring:5 --hello fast", "takes seconds"),
        ("ring:5 --hello 1,nan", "timers.hello"),
        ("ring:5 --failures none", "at least one failure"),
        ("ring:5 --failures-per-hour -1", "0 or more"),
        ("ring:5 --daemon ospf --hello 0.5", "whole seconds"),
        ("topozoo/A*", "one map"),
    ],
)
def test_a_wrong_command_exits_2_and_writes_nothing(tmp_path, arguments, message):
    done = loadmesh("frontier", *arguments.split(), "--out", tmp_path / "out", expect=2)
    assert message in done.stderr and not (tmp_path / "out").exists()
