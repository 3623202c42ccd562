"""The tables on hunting: how well it searches, how fast, and what it found in each daemon."""

from pathlib import Path
from typing import Any

from agents.policies import POLICIES
from analysis.explanation.explanation import explain
from analysis.results.hunt import Finding
from scripts.benchmarks.daemon import hunting
from scripts.benchmarks.tables import markdown
from scripts.results.bench import ROOT, Bench, Blocks
from testbed.execution.runner import run
from testbed.hunting.hunter import hunt
from testbed.scenario.reader import read_scenario

_REPEATS = 10
HUNTS: dict[str, dict[str, Any]] = {
    "sim": {"backend": "sim", "policies": list(POLICIES), "schedules": 20_000},
    "loadmeshd": {"policies": ["uniform", "best"]},
    "babeld": {"daemon": "babeld"},
    "bird": {"daemon": "bird"},
    "mix": {"daemon": "loadmesh+babeld+bird"},
    "ospf": {"daemon": "ospf"},
    "isis": {"source": ROOT / "examples" / "isis.toml", "maps": "random"},
}
IPV4_HUNTS: dict[str, dict[str, Any]] = {
    "loadmeshd": {"policies": ["uniform", "best"], "family": "ipv4"},
    "ospf": {"daemon": "ospf", "family": "ipv4"},
    "bgp": {
        "source": ROOT / "examples" / "bgp.toml",
        "maps": "random",
        "daemons": ["bgp"],
        "timeout": 30,
    },
}


def planted(_: Bench) -> Blocks:
    return {"planted": hunting.planted_table()}


def stall(_: Bench) -> Blocks:
    return {"stall": hunting.stall_table()}


def speed(_: Bench) -> Blocks:
    return {"hunt-speed": hunting.speed_table()}


def daemons(bench: Bench) -> Blocks:
    return {"hunts": _table(bench, HUNTS, 2000)}


def over_ipv4(bench: Bench) -> Blocks:
    return {"hunts-ipv4": _table(bench, IPV4_HUNTS, 1000)}


def _table(bench: Bench, hunts: dict[str, dict[str, Any]], schedules: int) -> str:
    rows = []
    for name, own in hunts.items():
        keys: dict[str, Any] = {"source": "random", "schedules": schedules} | own
        result = hunt(out=bench.folder / name, **keys)
        findings = result.findings
        again = sum(_times_shown(each, bench.unused("again")) for each in findings)
        rows.append(
            [
                " + ".join(version.partition(" (")[0] for version in result.arms[0].versions),
                result.how,
                f"{result.schedules:,}",
                sum(arm.broke_a_rule for arm in result.arms),
                len(findings),
                f"{again} of {_REPEATS * len(findings)}" if findings else "",
                sum(each.real_time.showed > 0 for each in findings) if findings else "",
            ]
        )
    header = ["daemon", "run", "schedules", "broke a rule", "findings"]
    return markdown([*header, "runs that show them again", "seen in real time"], rows)


def _times_shown(finding: Finding, folder: Path) -> int:
    scenario = read_scenario(finding.scenario)
    folders = [folder / str(number) for number in range(_REPEATS)]
    for each in folders:
        run(scenario, each, report=False)
    return sum(explain(each, finding.arm, 0).outcome == finding.text for each in folders)
