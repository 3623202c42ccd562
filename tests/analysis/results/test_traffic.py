"""Weighing a stored run's loss by traffic that it did not know of."""

import itertools
import shutil

import pytest

from analysis import Results
from tests.helpers import STORED, loadmesh_json


def test_a_record_of_format_1_is_analysed_with_traffic(tmp_path):
    folder = shutil.copytree(STORED / "run-1", tmp_path / "run")
    matrix = tmp_path / "matrix.csv"
    nodes = Results(folder).record.topology.nodes

    def lost(pairs):
        matrix.write_text("source,target,demand\n" + "".join(f"{a},{b},3\n" for a, b in pairs))
        return Results(folder, traffic=matrix).summary["arms"][0]["loss_demand_seconds"]

    to_first = lost((node, nodes[0]) for node in nodes)
    by_gateway = Results(folder, traffic=f"gateways:{nodes[0]}").summary["arms"][0]
    assert by_gateway["loss_demand_seconds"] == pytest.approx(to_first / 3) and to_first > 0
    lost(itertools.permutations(nodes, 2))
    base, tuned = loadmesh_json("analyze", folder, "--traffic", matrix)["arms"]
    assert base["loss_demand_seconds"] == pytest.approx(3 * base["loss_path_seconds"])
    assert tuned["demand_reduction"] == pytest.approx(tuned["path_seconds_reduction"])
