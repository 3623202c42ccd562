import importlib
from types import SimpleNamespace

import pytest

from analysis.compiled import compiled
from analysis.progress import UNDER_WAY, Pace, counted
from testbed.cli import progress
from tests.helpers import wait_for


@pytest.fixture
def shown(monkeypatch, capsys):
    """Return a function that gives all that has been written to standard error so far."""
    for name in ("_TICK", "_QUIET_START", "_LINE_GAP"):
        monkeypatch.setattr(progress, name, 0.001)
    pieces = []
    return lambda: pieces.append(capsys.readouterr().err) or "".join(pieces)


def test_work_that_reports_nothing_itself_is_shown_with_its_share_done(shown):
    with progress.showing_progress("training"):
        for number in counted(range(4), "simulating"):
            wait_for(lambda n=number: f"training; simulating, {25 * n}%" in shown(), 5)
    assert not UNDER_WAY


def test_compiling_is_announced_and_loading_from_the_cache_is_not(shown, tmp_path, monkeypatch):
    (tmp_path / "kernel.py").write_text("def next_one(x):\n    return x + 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    function = importlib.import_module("kernel").next_one
    with progress.showing_progress("first"):
        assert compiled(function)(1) == 2
    with progress.showing_progress("second"):
        assert compiled(function)(2) == 3  # from the cache on disk
    assert "first; compiling" in shown() and "second; compiling" not in shown()
    assert not UNDER_WAY


def test_the_time_left_counts_down_from_the_share_that_is_done(monkeypatch):
    now = 100.0
    monkeypatch.setattr("analysis.progress.time", SimpleNamespace(monotonic=lambda: now))
    pace = Pace()
    now = 130.0
    assert pace.seconds_left() is None
    pace.reach(0.25)
    assert pace.seconds_left() == 90
    now = 140.0
    assert pace.seconds_left() == 80


def test_a_quick_command_shows_nothing(capsys):
    with progress.showing_progress("computing"):
        pass
    assert capsys.readouterr() == ("", "")
