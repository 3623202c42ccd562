"""What a run does after a power cut, a fault in a trial, or a move to another host."""

import pytest

from tests.testbed.simulation.helpers import simulate


@pytest.mark.parametrize("name", ["trial-0001/changes.parquet", "steady/meta.json"])
def test_a_part_that_a_power_cut_emptied_is_run_again(tmp_path, name):
    expected = simulate(tmp_path).summary
    (tmp_path / "arms" / "1" / name).write_text("")
    assert simulate(tmp_path).summary == expected
    assert len(list(tmp_path.glob("arms/1/damaged-*"))) == 1


def test_a_leftover_draft_of_the_manifest_does_not_block_the_folder(tmp_path):
    (tmp_path / ".manifest.json.4711").write_text("{")
    assert simulate(tmp_path).summary["complete"]
