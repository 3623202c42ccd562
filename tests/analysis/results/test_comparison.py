"""`loadmesh compare`."""

import pytest

from tests.helpers import loadmesh, loadmesh_json
from tests.testbed.simulation.helpers import simulate


def test_two_runs_compare_as_two_arms_of_one_run_do(tmp_path):
    keys = {"source": "ring:6", "failures": "mix:4", "links": {"loss": 0.02}}
    for policy in ("uniform", "best"):
        simulate(tmp_path / policy, policies=policy, **keys)
    (match,) = loadmesh_json("compare", tmp_path / "uniform", tmp_path / "best")["matches"]
    together = simulate(tmp_path / "both", policies=["uniform", "best"], **keys).summary["arms"][1]
    assert match["undelivered_reduction"] == pytest.approx(together["undelivered_reduction"])


def test_maps_with_the_same_ids_are_told_apart(tmp_path):
    for source in ("ring:11", "Abilene"):
        simulate(tmp_path / source, source, policies="uniform", failures="4")
    answer = loadmesh_json("compare", tmp_path / "ring:11", tmp_path / "Abilene")
    assert not answer["same_map"] and not answer["matches"]
    assert "different maps" in answer["warnings"][0]


def test_a_run_that_timed_out_is_warned_of(tmp_path):
    for timeout in (1, 30):
        simulate(tmp_path / str(timeout), "ring:5", policies="uniform", timeout=timeout)
    page = tmp_path / "page.html"
    done = loadmesh("compare", tmp_path / "30", tmp_path / "1", "--out", page)
    assert "had not recovered" in done.stderr and "had not recovered" in page.read_text()
