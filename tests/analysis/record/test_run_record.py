import json
import shutil

import pytest

import analysis
from tests.helpers import STORED
from topologies import InputError


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("manifest.json", '{"format": 99}', "has format 99"),
        ("manifest.json", "{", "damaged"),
        ("arms/0/trial-0000/changes.parquet", "", "changes.parquet is damaged"),
    ],
)
def test_a_damaged_or_newer_record_is_refused(results, tmp_path, name, content, message):
    folder = shutil.copytree(results.record.folder, tmp_path / "run")
    (folder / name).write_text(content)
    with pytest.raises(InputError, match=message):
        analysis.analyze(folder)


@pytest.mark.parametrize("stored", sorted(STORED.glob("run-*")), ids=lambda path: path.name)
def test_a_run_stored_by_an_earlier_release_opens_whole(stored, tmp_path):
    expected = json.loads((stored / "summary.json").read_text())
    summary = analysis.analyze(shutil.copytree(stored, tmp_path / "run")).summary
    assert summary["complete"]
    for arm, before in zip(summary["arms"], expected["arms"], strict=True):
        for key, value in before.items():
            assert arm[key] == pytest.approx(value), key
