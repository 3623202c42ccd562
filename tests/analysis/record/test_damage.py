"""A record notices damage, names it, leaves it out and measures it again."""

import json
import random
import shutil

import pandas as pd
import pytest

import analysis
from analysis.record.run_record import RunRecord
from scripts.benchmarks.flipped_bits import Outcome, flip_bits
from testbed import Scenario, run
from tests.helpers import STORED, drop_checksums, loadmesh
from topologies import InputError

SCENARIO = Scenario(maps="ring:6", backend="sim", failures="0,1~2", probes=20)
TRIAL = "arms/1/trial-0001"


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return run(SCENARIO, tmp_path_factory.mktemp("sound") / "run", report=False)


@pytest.fixture
def folder(sound, tmp_path):
    return shutil.copytree(sound.record.folder, tmp_path / "run")


def edit_table(change, name="changes"):
    def edit(part):
        path = part / f"{name}.parquet"
        change(pd.read_parquet(path)).to_parquet(path)

    return edit


def edit_meta(**fields):
    def edit(part):
        meta = json.loads((part / "meta.json").read_text())
        (part / "meta.json").write_text(json.dumps(meta | fields))

    return edit


DAMAGE = {
    "empty facts": lambda part: (part / "meta.json").write_text("{}"),
    "no facts": lambda part: (part / "meta.json").unlink(),
    "no table": lambda part: (part / "routes.parquet").unlink(),
    "empty table": lambda part: (part / "dumps.parquet").write_text(""),
    "text for a time": edit_meta(duration="long"),
    "too many events": edit_meta(event_times=[0, 1]),
    "unlisted table": edit_meta(tables=["routes", "changes"]),
    "router 99": edit_table(lambda table: table.assign(router=99)),
    "next hop -7": edit_table(lambda table: table.assign(next_hop=-7)),
    "lane 3": edit_table(lambda table: table.assign(lane=3)),
    "no column": edit_table(lambda table: table.drop(columns="destination")),
    "gaps": edit_table(lambda table: table.assign(time=None)),
    "half a route": edit_table(lambda table: table.assign(also=True)),
    "source 6": edit_table(lambda table: table.assign(source=6), "packets"),
}


@pytest.mark.parametrize("has_checksums", [True, False])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_trial_is_named_and_left_out(folder, damage, has_checksums):
    if not has_checksums:
        drop_checksums(folder)
    DAMAGE[damage](folder / TRIAL)
    summary = analysis.open_results(folder).summary
    assert [(arm["trials"], arm["damaged_trials"]) for arm in summary["arms"]] == [
        (2, []),
        (1, [1]),
    ]
    assert not summary["complete"] and "pop: trial 1 is damaged" in summary["warnings"][0]


def test_resuming_measures_what_was_damaged_and_removes_the_drafts(sound, folder):
    for name in (f"{TRIAL}/changes.parquet", "arms/0/steady/wire.parquet"):
        content = bytearray((folder / name).read_bytes())
        content[60] ^= 4
        (folder / name).write_bytes(content)
    shutil.copytree(folder / TRIAL, folder / "arms/1/.trial-0001.4711")
    (folder / ".manifest.json.4711").write_text("{")
    (folder / ".mine.1").write_text("keep")
    printed = loadmesh("analyze", folder)
    assert "its time at rest is damaged" in printed.stdout + printed.stderr
    assert run(SCENARIO, folder, report=False).summary == sound.summary
    assert [path.name for path in folder.rglob(".*")] == [".mine.1"]
    assert len(list(folder.glob("arms/*/damaged-1-*"))) == 2


def test_no_flipped_bit_crashes_or_changes_a_figure_without_a_word(folder):
    outcomes = flip_bits(folder, 60, random.Random(0))
    assert outcomes[Outcome.NAMED] > 30 and outcomes[Outcome.REFUSED]
    assert not outcomes[Outcome.SILENTLY_WRONG]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda manifest: manifest["failures"][0]["events"][0].update(routers=[99]), "router 99"),
        (lambda manifest: manifest["trials"][0].update(failure=7), "failure 7"),
        (lambda manifest: manifest["scenario"]["timers"].pop("hello"), "scenario.timers.hello"),
        (lambda manifest: manifest["topology"]["links"].append([0, -1, 1]), "router -1"),
        (lambda manifest: manifest["traffic_weights"].pop(), "wrong length"),
    ],
)
def test_an_older_manifest_whose_pieces_do_not_fit_is_refused(tmp_path, change, message):
    manifest = json.loads((STORED / "run-3" / "manifest.json").read_text())
    change(manifest)
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=f"manifest.json is damaged: .*{message}"):
        RunRecord(tmp_path)
