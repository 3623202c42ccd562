"""Files of the daemon, of `abc train` and of `frontier` that a released version wrote still open.

Stored runs, scenarios and sketches are opened in the tests of their own rooms.
"""

import json
import shutil

import pytest

import loadmesh
from agents.daemon.identity import Identity
from agents.daemon.settings import read_settings
from tests.helpers import STORED, loadmesh_json


def test_a_stored_model_still_names_the_failed_router():
    locator = loadmesh.abc.Locator.read(STORED / "model-1.json")
    assert (locator.suspects, locator.sensors) == (["0"], ["1"])
    # On a line of five, router 1 forwards the six flows of router 0 and no others.
    assert [locator.locate({"1": flows}) for flows in (6, 0)] == [None, "0"]


def test_a_stored_model_of_format_2_tells_its_suspect_from_other_routers():
    locator = loadmesh.abc.Locator.read(STORED / "model-2.json")
    windows = ({"1": a, "2": b, "5": c} for a, b, c in ((6, 6, 6), (0, 8, 8), (12, 12, 0)))
    assert [locator.judge(counts)[:2] for counts in windows] == [
        ("healthy", None),
        ("failed", "0"),
        ("unknown", None),
    ]


def test_a_stored_frontier_keeps_its_figures(tmp_path):
    before = json.loads((STORED / "frontier-1" / "summary.json").read_text())
    now = loadmesh_json("analyze", shutil.copytree(STORED / "frontier-1", tmp_path / "frontier"))
    for point, old in zip(now["points"], before["points"], strict=True):
        # Only one of its trials broke a path, which gives no interval.
        old["seconds_per_path_ci95"] = None
        for key, value in old.items():
            assert point[key] == pytest.approx(value), key


def test_a_stored_configuration_and_state_file_still_open(tmp_path):
    folder = shutil.copytree(STORED / "daemon-1", tmp_path / "daemon")
    settings = read_settings(folder / "loadmeshd.toml")
    assert settings.policy == "best" and len(settings.prefixes) == 2
    assert settings.interface("wlan0").wireless and len(settings.interface("wlan0").keys) == 1
    identity = Identity(folder / "state.json", None)
    assert (identity.router_id.hex(), identity.first_seqno) == ("0102030405060708", 64)
