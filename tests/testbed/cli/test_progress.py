import numba
import pytest

from analysis.progress import UNDER_WAY, counted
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


def test_compiling_is_announced(shown):
    import analysis.compiled  # noqa: F401

    with progress.showing_progress("computing"):
        assert numba.njit(lambda x: x + 1)(1) == 2
    assert "computing; compiling" in shown() and not UNDER_WAY


def test_a_quick_command_shows_nothing(capsys):
    with progress.showing_progress("computing"):
        pass
    assert capsys.readouterr() == ("", "")
