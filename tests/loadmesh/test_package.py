"""`import loadmesh`, and what happens when other code has the name of one of its packages."""

import json
import os
import subprocess
import sys

import pytest

from tests.helpers import PACKAGES, loadmesh

OURS = [package for package in PACKAGES if package != "loadmesh"]


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)


def with_path(folder):
    paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {"env": os.environ | {"PYTHONPATH": os.pathsep.join(paths)}, "cwd": folder}


def test_importing_it_loads_nothing_until_a_name_is_used():
    code = "import sys, loadmesh; print(*sys.modules); loadmesh.run; print(*sys.modules)"
    before, after = (set(line.split()) for line in python(code).stdout.splitlines())
    assert not before & {"numpy", *OURS} and "numpy" in after


@pytest.mark.parametrize("package", OURS)
def test_doctor_names_a_package_that_hides_one_of_ours(package, tmp_path):
    (tmp_path / package).mkdir()
    (tmp_path / package / "__init__.py").touch()
    done = loadmesh("doctor", expect=1, **with_path(tmp_path))
    assert f"{tmp_path / package / '__init__.py'} hides" in done.stdout + done.stderr


def test_doctor_names_a_distribution_that_has_installed_over_ours(tmp_path):
    (information := tmp_path / "other_tool-1.0.dist-info").mkdir()
    (information / "METADATA").write_text("Metadata-Version: 2.1\nName: other-tool\nVersion: 1.0\n")
    (information / "RECORD").write_text("agents/__init__.py,,\n")
    (information / "top_level.txt").write_text("agents\n")
    report = json.loads(loadmesh("doctor", "--json", expect=1, **with_path(tmp_path)).stdout)
    assert not report["can_emulate"]
    assert "other-tool installed a package called `agents`" in report["checks"][0]["mend"]


def test_a_users_own_analysis_script_is_named_as_the_cause(tmp_path):
    (tmp_path / "analysis.py").touch()
    done = python("import loadmesh; loadmesh.open_results", cwd=tmp_path)
    assert "analysis.py hides loadmesh's package `analysis`" in done.stderr.splitlines()[-1]
    done = loadmesh("analyze", "x", expect=1, **with_path(tmp_path))
    assert "analysis.py hides" in done.stderr
