"""Runs the examples of the manual: every `sh` and `python` block, a page at a time, in order."""

import re
import shlex
import subprocess
import tomllib
from itertools import groupby

import pytest
import typer.main
import yaml

from testbed import Scenario, read_scenario
from testbed.cli import app
from testbed.scenario.maps import expand, snapshots
from testbed.scenario.plan import make_plan
from tests.helpers import ROOT, in_fork, loadmesh, with_our_commands
from tests.released.interface import options
from topologies import read_map

PAGES = sorted((ROOT / "docs").glob("*.md"))


def blocks(page, *languages):
    return re.findall(rf"^```({'|'.join(languages)})\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "sh", "python")], ids=lambda p: p.stem
)
@pytest.mark.emulation
def test_the_examples_run(page, tmp_path, monkeypatch):
    """What needs no shell runs in a fork, which saves seconds of imports each time."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    for language, code in blocks(page, "sh", "python"):
        if language == "python":
            assert in_fork(exec, code, {"__name__": "__main__"}) == 0, code
            continue
        for is_plain, lines in groupby(code.replace("\\\n", "").splitlines(), is_plain_command):
            if is_plain:
                for line in lines:
                    loadmesh(*shlex.split(line, comments=True)[1:])
            else:
                shell = ["bash", "-euo", "pipefail", "-c", "\n".join(lines)]
                subprocess.run(shell, env=with_our_commands(), check=True)


def is_plain_command(line):
    return bool(re.fullmatch(r"loadmesh [^|<>*$&;]*", line))


def test_the_example_scenarios_can_be_planned():
    scenarios = [
        path for path in (ROOT / "examples").rglob("*.toml") if "\nmaps =" in path.read_text()
    ]
    assert len(scenarios) >= 10
    for scenario in map(read_scenario, scenarios):
        first, *later = snapshots(scenario.maps) if scenario.series else expand(scenario.maps)[:1]
        assert make_plan(scenario, read_map(first), list(map(read_map, later))).trials


def test_the_pages_for_users_own_work_show_the_example_files_and_a_job_that_parses():
    ((_, policy),) = blocks(ROOT / "docs/own-policy.md", "python")
    assert policy in (ROOT / "examples/busy.py").read_text()
    (_, scenario), (_, job) = blocks(ROOT / "docs/own-daemon.md", "toml", "yaml")
    assert tomllib.loads(scenario) == tomllib.loads((ROOT / "examples/gate.toml").read_text())
    commands = " ".join(step.get("run", "") for step in yaml.safe_load(job)["repair"]["steps"])
    assert {"--fail-if-worse"} < set(re.findall(r"--[\w-]+", commands)) < set(options(app)["run"])


def test_every_scenario_key_and_every_option_is_documented():
    keys = "".join((ROOT / "docs" / page).read_text() for page in ("scenarios.md", "meshes.md"))
    schema = Scenario.model_json_schema()
    for section in (schema, *schema["$defs"].values()):
        assert [
            key for key in section["properties"] if not re.search(rf"[`.\[]{key}[`\]. ]", keys)
        ] == []
    manual = (ROOT / "docs" / "command-line.md").read_text()
    group = typer.main.get_command(app)
    for command in (*group.commands.values(), *group.commands["abc"].commands.values()):
        flags = [flag for param in command.params for flag in param.opts if flag.startswith("--")]
        assert [flag for flag in flags if flag not in manual] == []


def test_links_between_pages_lead_somewhere():
    for page in (ROOT / "README.md", *PAGES):
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", path.read_text(), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles
                ]


def test_the_commands_for_the_papers_exist_with_their_options():
    known = options(app)
    quoted = re.findall(r"`([a-z-]+(?: [a-z]+)?) ([^`]*)`", (ROOT / "docs/papers.md").read_text())
    commands = [(name, rest) for name, rest in quoted if not name.startswith("--")]
    assert len(commands) > 20
    for name, rest in commands:
        assert set(re.findall(r"--[\w-]+", rest)) <= set(known[name]), name
