"""The version, and what a real bash completes."""

import subprocess
import tomllib

import pytest

import loadmesh
from agents.policies import POLICIES
from analysis.centrality.measures import MEASURES
from analysis.record.arms import OWN_DAEMONS
from patches.stock import STOCK_DAEMONS
from tests.helpers import ROOT, with_our_commands
from tests.helpers import loadmesh as run_command

COMPLETE = """
eval "$(_LOADMESH_COMPLETE=source_bash loadmesh)"
COMP_WORDS=(loadmesh "$@") COMP_CWORD=$#
_loadmesh_completion loadmesh
echo "${COMPREPLY[*]}"
"""


def test_the_version_is_the_projects():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert run_command("--version").stdout == f"loadmesh {version}\n"
    assert loadmesh.__version__ == version


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("co", ["compare", "convergence"]),
        ("run --fail", ["--fail-if-worse", "--failures", "--failures-per-hour"]),
        ("run Geant201", ["Geant2010", "Geant2012"]),
        ("run Abi", []),  # A file matches, and bash completes those itself.
        ("run --policy uniform,b", ["uniform,best"]),
        ("run --policy ", POLICIES),
        ("shell --daemon ", [*OWN_DAEMONS, *STOCK_DAEMONS]),
        ("centrality --metric ", MEASURES),
    ],
)
def test_bash_completes(typed, offered, tmp_path):
    (tmp_path / "Abilene.csv").touch()
    environment = with_our_commands()
    command = ["bash", "-c", COMPLETE, "-", *typed.split(" ")]
    reply = subprocess.check_output(command, text=True, env=environment, cwd=tmp_path)
    assert sorted(reply.split()) == sorted(offered)
