import json
import os
import shutil

import pytest

import analysis
from analysis.record import storage
from analysis.record.run_record import RunRecord
from tests.helpers import STORED
from topologies import InputError


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("manifest.json", '{"format": 99}', "has format 99"),
        ("manifest.json", "{", "damaged"),
    ],
)
def test_a_damaged_or_newer_record_is_refused(results, tmp_path, name, content, message):
    folder = shutil.copytree(results.record.folder, tmp_path / "run")
    (folder / name).write_text(content)
    with pytest.raises(InputError, match=message):
        analysis.analyze(folder)


SHARES_OF_THE_GAIN = "gain_from_repair", "gain_from_detection", "gain_from_centrality"
INTERVALS_OF_REDUCTIONS = {
    *("undelivered_ci95", "undelivered_basis", "ci95", "ci95_basis"),
    *("path_seconds_ci95", "other_failures_ci95"),
}


def roughly(value):
    if isinstance(value, list):
        return [roughly(each) for each in value]
    if isinstance(value, dict):
        return {key: roughly(each) for key, each in value.items()}
    return pytest.approx(value)


@pytest.mark.parametrize("stored", sorted(STORED.glob("run-*")), ids=lambda path: path.name)
def test_a_run_stored_by_an_earlier_release_opens_whole(stored, tmp_path):
    expected = json.loads((stored / "summary.json").read_text())
    summary = analysis.analyze(shutil.copytree(stored, tmp_path / "run")).summary
    assert summary["complete"]
    for arm, before in zip(summary["arms"], expected["arms"], strict=True):
        if stored.name == "run-4":
            # Only one of its trials lost anything, which gives a reduction no interval.
            for key in before.keys() & INTERVALS_OF_REDUCTIONS:
                before[key] = None
        if detection := before.pop("detection_path_seconds", None):
            # Releases up to c61eec9 took all that led into the failure for detection.
            assert arm["through_failed_path_seconds"] == pytest.approx(detection)
            whole = arm["detection_path_seconds"] + arm["repair_path_seconds"]
            assert whole == pytest.approx(detection + before.pop("repair_path_seconds"))
        if (shares := [before.pop(key, None) for key in SHARES_OF_THE_GAIN])[0] is not None:
            whole = sum(arm[key] or 0 for key in SHARES_OF_THE_GAIN)
            assert whole == pytest.approx(sum(filter(None, shares)))
        for key, value in before.items():
            assert arm[key] == roughly(value), key


@pytest.mark.parametrize("name", ["tables", "arms/0/steady", "manifest.json", ".summary.json.1"])
def test_a_link_in_the_folder_is_refused_and_its_target_left_alone(results, tmp_path, name):
    folder = shutil.copytree(results.record.folder, tmp_path / "run")
    outside = tmp_path / "outside"
    (folder / name).rename(outside) if (folder / name).exists() else outside.write_text("mine")
    (folder / name).symlink_to(outside)
    before = {path: path.stat().st_ino for path in (outside, *outside.glob("*"))}
    with pytest.raises(InputError, match=f"{name} is a symbolic link"):
        analysis.analyze(folder)
    assert before == {path: path.stat().st_ino for path in (outside, *outside.glob("*"))}


def test_a_draft_is_never_written_through_a_link(tmp_path):
    (tmp_path / "mine").write_text("keep")
    storage.draft_of(tmp_path / "map.svg").symlink_to(tmp_path / "mine")
    storage.write_file(tmp_path / "map.svg", "new")
    assert (tmp_path / "mine").read_text() == "keep"


@pytest.mark.parametrize("name", ["../../r", "/etc", "..", 7])
def test_a_campaign_cannot_name_a_folder_outside_it(tmp_path, name):
    index = {"format": 1, "scenario": {}, "maps": [name], "errors": {}}
    (tmp_path / "campaign.json").write_text(json.dumps(index))
    with pytest.raises(InputError, match="not the name of a file"):
        analysis.analyze(tmp_path)


def test_every_file_of_a_part_is_on_the_disk_before_the_part_has_its_name(
    results, tmp_path, monkeypatch
):
    shutil.copy(results.record.folder / "manifest.json", tmp_path)
    final = tmp_path / "arms" / "0" / "trial-0000"
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda fd: final.exists() or synced.add(os.fstat(fd).st_ino))
    RunRecord(tmp_path).write(results.record.read(0, 0))
    assert {path.stat().st_ino for path in (final, *final.iterdir())} <= synced
