"""`scripts/setup` installs anew when it must, and only then. Nothing is really installed here."""

import os
import shutil
import subprocess
import sys

from tests.helpers import ROOT

# It makes an environment whose pip only notes its calls, and otherwise is our own Python.
PYTHON = f"""#!/bin/bash
[ "$2" = venv ] || exec {sys.executable} "$@"
rm -rf .venv && mkdir -p .venv/bin
printf '#!/bin/sh\\n' >.venv/bin/python
printf '#!/bin/sh\\necho "%s $*" >>"%s"\\n' "$PWD" "$CALLS" >.venv/bin/pip
chmod +x .venv/bin/*
"""


def test_it_mends_itself_after_a_compiler_is_installed_and_after_a_move(tmp_path):
    clone = tmp_path / "clone"
    for name in ("scripts/setup", "scripts/sudo-caches", "agents/core.py"):
        (clone / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, clone / name)
    for name in ("pyproject.toml", "constraints.txt", "setup.py"):
        shutil.copy(ROOT / name, clone)
    python = tmp_path / "python"
    python.write_text(PYTHON)
    python.chmod(0o755)
    compiler = tmp_path / "later-cc"
    calls = tmp_path / "calls"
    settings = {"PYTHON": str(python), "CC": str(compiler), "CALLS": str(calls), "SUDO_USER": ""}

    def builds(folder):
        """List the environments in which one call of the script builds loadmesh."""
        calls.write_text("")
        subprocess.run([folder / "scripts/setup"], env=os.environ | settings, check=True)
        return [line.split()[0] for line in calls.read_text().splitlines() if "--editable" in line]

    assert [builds(clone), builds(clone)] == [[str(clone)], []]
    shutil.copy(python, compiler)
    assert [builds(clone), builds(clone)] == [[str(clone)], []]
    moved = clone.rename(tmp_path / "moved")
    assert [builds(moved), builds(moved)] == [[str(moved)], []]
