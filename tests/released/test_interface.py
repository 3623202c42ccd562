"""Programs and scripts that were written against a released version keep working."""

import json
import pkgutil
import re
import subprocess
import sys

import pytest

import loadmesh
from testbed.cli import app
from tests.helpers import ROOT, STORED, in_fork, released_files
from tests.released.interface import options, parameters

RELEASES = "1d90828", "4174286", "c61eec9"


@pytest.fixture(params=RELEASES)
def released(request):
    """`interface.py` wrote these from each release's code. They list what was new or changed."""
    return json.loads((STORED / f"interface-{request.param}.json").read_text())


def keeps(old_default, default):
    """A default that is a table of settings may gain keys, but must keep those that it had."""
    if "Settings(" not in (old_default or ""):
        return default == old_default
    return set(re.split(r"[(), ]+", old_default)) <= set(re.split(r"[(), ]+", default))


def test_every_released_name_imports_and_takes_its_arguments(released):
    for name, before in released["names"].items():
        now = parameters(pkgutil.resolve_name(name))
        if before is not None:
            for (*old, old_default), (*new, default) in zip(
                before, now[: len(before)], strict=True
            ):
                # A compiled method takes `self` by position only.
                assert (old == new or old[0] == "self") and keeps(old_default, default), name
            assert all(default is not None for _, _, default in now[len(before) :]), name


def test_every_released_option_exists(released):
    now = options(app)
    for command, flags in released["commands"].items():
        assert set(flags) <= set(now[command]), command


@pytest.mark.parametrize("released", RELEASES[:2], indirect=True)
def test_loadmesh_offers_each_released_public_name(released):
    homes = {"topologies": "", "testbed": "", "analysis": ""}
    homes |= {f"analysis.{name}": f"{name}." for name in ("abc", "centrality", "convergence")}
    public = [name.split(":") for name in released["names"] if name.split(":")[0] in homes]
    assert len(public) > 20
    for module, name in public:
        offered = pkgutil.resolve_name(f"loadmesh:{homes[module]}{name}")
        assert offered == pkgutil.resolve_name(f"{module}:{name}"), name
    assert set(loadmesh.__all__) <= set(dir(loadmesh))


@pytest.mark.parametrize(
    ("page", "release"),
    [(page, release) for page in ("abc", "centrality", "python") for release in RELEASES]
    + [("architecture", release) for release in RELEASES[:2]],  # Later it had no Python.
)
def test_the_python_examples_of_the_released_manual_run(page, release, tmp_path, monkeypatch):
    text = (released_files("docs", tmp_path, release) / f"{page}.md").read_text()
    examples = re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)
    assert examples
    if all(each in (ROOT / "docs" / f"{page}.md").read_text() for each in examples):
        pytest.skip("today's manual has the same examples, and its own test runs them")
    monkeypatch.chdir(tmp_path)
    assert in_fork(exec, "\n".join(examples), {"__name__": "__main__"}) == 0


def test_a_benchmark_runs_by_its_released_name():
    command = [sys.executable, "-m", "scripts.benchmarks.chaos", "--count", "1"]
    subprocess.run(command, cwd=STORED.parents[1], check=True)
