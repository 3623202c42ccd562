"""The command that writes the measured figures into the pages."""

import re

import pytest

from scripts.results import bench
from scripts.results.__main__ import PAGES
from testbed.scenario.origin import origin
from tests.helpers import ROOT
from topologies import InputError


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(bench, "_busy_share", lambda: 0)
    (page := tmp_path / "page.md").write_text(
        "It took <!-- time -->old<!-- /time -->.\n\n<!-- table -->\n<!-- /table -->\n"
    )
    return page


def test_a_table_resumes_is_kept_and_is_measured_anew_by_name_or_for_new_code(page, monkeypatch):
    folders = []

    def table(at):
        folders.append(at.folder.name)
        if len(folders) == 1:
            raise KeyboardInterrupt
        return {"time": rf"\1 {len(folders)} s", "table": "| a |"}

    def make(anew):
        bench.make("t", table, page.parent, None, [page], anew=anew)

    with pytest.raises(KeyboardInterrupt):
        make(anew=True)
    assert "old" in page.read_text()
    make(anew=True)
    make(anew=False)
    assert page.read_text() == (
        "It took <!-- time -->\\1 2 s<!-- /time -->.\n\n"
        "<!-- table -->\n\n| a |\n\n<!-- /table -->\n"
    )
    make(anew=True)
    monkeypatch.setattr(bench, "origin", lambda: origin().model_copy(update={"code": "other"}))
    make(anew=False)
    assert folders == ["t.1", "t.1", "t.2", "t.3"] and " 4 s" in page.read_text()


def test_a_busy_host_or_a_missing_map_measures_nothing(page, monkeypatch):
    def make():
        bench.make("t", lambda at: at.map_file("Ion.gml"), page.parent, None, [page], anew=False)

    with pytest.raises(InputError, match=r"Ion\.gml"):
        make()
    monkeypatch.setattr(bench, "_busy_share", lambda: 0.5)
    monkeypatch.setattr(bench, "_PATIENCE", 0)
    with pytest.raises(InputError, match="not quiet"):
        make()
    assert "old" in page.read_text()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_each_marked_place_is_filled_and_has_a_table_that_writes_it(path):
    code = "".join(each.read_text() for each in (ROOT / "scripts/results").glob("*.py"))
    places = [*bench.BLOCK.finditer(path.read_text())]
    assert len(places) == len(re.findall("<!-- [^/]", path.read_text())) > 0
    for place in places:
        assert f'"{place[2]}":' in code and re.search(r"\d", place[0]), place[2]
