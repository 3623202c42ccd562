"""The flow counters in emulated routers."""

import pytest

from analysis import Results
from tests.helpers import loadmesh_json


@pytest.mark.emulation
def test_live_taps_count_what_the_kernel_forwards_and_nothing_else(tmp_path):
    (tmp_path / "s.toml").write_text(
        'maps = "ring:7"\npolicies = "pop"\nfailures = "3"\n'
        "[timers]\nhello = 0.4\n[abc]\nseconds = 2\n"
    )
    (arm,) = loadmesh_json("run", tmp_path / "s.toml", "--out", tmp_path / "run")["arms"]
    assert arm["capture_drops"] == 0 and arm["abc_max_relative_error"] < 1e-3
    counts = Results(tmp_path / "run").abc["abc"].round().tolist()
    assert counts == [6] * 7 + [12, 8, 0, 0, 0, 8, 12]
    assert "How many flows does each router see?" in (tmp_path / "run" / "report.html").read_text()
