"""The compiled routing core and the plain one."""

import os
import random
import subprocess
import sys

import pytest

from agents import core
from agents.babel.config import Timers
from agents.node import Node, NodeConfig
from analysis.record.run_record import RunRecord
from tests.helpers import ROOT, loadmesh, skip_except_in_ci

PLAIN = os.environ | {"LOADMESH_CORE": "plain"}


@pytest.fixture
def compiled():
    if core.CORE.name != "compiled":
        skip_except_in_ci(f"the core is plain: {core.CORE.reason}")


@pytest.mark.parametrize(
    "options",
    [
        "--policy pop --multipath --fault restart --capture",
        "--policy best --medium radio --loss 0.1 --delay 0.01 --probes 50 --traffic gateways:0,9",
    ],
)
def test_both_cores_write_the_same_record(compiled, tmp_path, options):
    words = f"run barabasi:16,2 --backend sim --failures top:2 {options}".split()
    loadmesh(*words, "--out", tmp_path / "compiled")
    loadmesh(*words, "--out", tmp_path / "plain", env=PLAIN)
    for trial in (None, 0, 1):
        first, second = (RunRecord(tmp_path / n).read(0, trial) for n in ("compiled", "plain"))
        assert (first.facts.origin.core, second.facts.origin.core) == ("compiled", "plain")
        assert first.facts.model_copy(update={"origin": second.facts.origin}) == second.facts
        assert first.tables.keys() == second.tables.keys() >= {"routes", "changes", "wire"}
        for name, table in first.tables.items():
            for column, values in table.items():
                assert values.tobytes() == second.tables[name][column].tobytes(), (name, column)


@pytest.mark.parametrize("first", ["agents.daemon.main", "testbed.simulation.agenda"])
@pytest.mark.parametrize("env", [os.environ, PLAIN], ids=["compiled", "plain"])
def test_all_of_the_core_is_of_one_kind_whatever_is_imported_first(compiled, first, env):
    script = (
        f"import {first}, importlib, agents.core as core\n"
        "print({importlib.import_module(m).__file__[-3:] for m in core.modules_to_compile()})"
    )
    found = subprocess.check_output([sys.executable, "-c", script], env=env, cwd=ROOT, text=True)
    assert found == ("{'.py'}\n" if env is PLAIN else "{'.so'}\n")


def test_what_was_compiled_from_other_source_is_not_used(compiled, monkeypatch):
    monkeypatch.setattr(core, "source_digest", lambda: "edited")
    assert "source has changed" in core._choose().reason


def test_a_users_class_can_still_extend_the_node():
    class Counting(Node):
        asked = 0

        def idle_for(self, now):
            self.asked += 1
            return super().idle_for(now)

    node = Counting(NodeConfig(b"router 1", (), Timers()), 0, random.Random(1))
    assert node.overview(0)["policy"] == "uniform" and node.asked == 1
