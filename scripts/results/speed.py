"""The tables on time and memory. Those on waiting are side by side with a release."""

import json
import platform
import re
import statistics
import subprocess
import time
from pathlib import Path

from analysis import CampaignResults, Results
from analysis.parallel import cores
from patches.frr import PROGRAMS
from patches.stock import find_program
from scripts.benchmarks.daemon.daemon_cost import beside_babeld
from scripts.benchmarks.speed import against_release
from scripts.benchmarks.speed.against_release import install
from scripts.benchmarks.tables import markdown
from scripts.results.bench import ROOT, Bench, Blocks
from scripts.results.screenshot import screenshot
from scripts.results.table_iii import THEIR_MAPS

_RELEASE = "4174286"
_STARTS = 9
_VERSIONS = {"babeld": "-V", "bird": "--version", f"{PROGRAMS}ospf6d": "--version"}


def host(_: Bench) -> Blocks:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    babeld, bird, frr = (_version(program, flag) for program, flag in _VERSIONS.items())
    return {
        "host": f"{cores()} cores ({model[1] if model else platform.machine()}) with Linux "
        f"{'.'.join(platform.release().split('.')[:2])}, Python {platform.python_version()}, "
        f"babeld {babeld}, BIRD {bird} and FRR {frr}"
    }


def _version(program: str, flag: str) -> str:
    done = subprocess.run([str(find_program(program)), flag], capture_output=True, text=True)
    return str(re.findall(r"\d+(?:\.\d+)+", done.stdout + done.stderr)[0])


def first_run(bench: Bench) -> Blocks:
    """Install both from nothing, start a small command, and give the README's first to ours."""
    theirs, their_seconds = install(_RELEASE, bench.unused("release"))
    ours, our_seconds = install("HEAD", bench.unused("checkout"))
    starts = [[_start_up(code) for code in (ours, theirs)] for _ in range(1 + _STARTS)][1:]
    command = re.findall(r"^scripts/loadmesh (.*)", (ROOT / "README.md").read_text(), re.M)[0]
    began = time.monotonic()
    subprocess.run(["scripts/loadmesh", *command.split()], cwd=ours, check=True)
    seconds = time.monotonic() - began
    out = ours / command.split()[-1]
    screenshot(out / "report.html", ROOT / "docs" / "report.png")
    rows = [
        _beside("installing, before the first run", our_seconds, their_seconds),
        _beside(
            "`centrality ring:5 --metric betweenness`",
            *map(statistics.median, zip(*starts, strict=True)),
        ),
    ]
    return {
        "first-run": markdown(["", "seconds", f"at {_RELEASE}", "times as fast"], rows),
        "first-seconds": f"{our_seconds:.0f} s to install, and {seconds:.0f} s to run",
    }


def _start_up(code: Path) -> float:
    began = time.monotonic()
    words = ["centrality", "ring:5", "--metric", "betweenness"]
    subprocess.run([code / ".venv/bin/loadmesh", *words], capture_output=True, check=True)
    return time.monotonic() - began


def _beside(what: str, ours: float, theirs: float) -> list[str]:
    return [what, f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.2f}"]


def eight_maps(bench: Bench) -> Blocks:
    sources = [bench.map_file(name) for name in (*THEIR_MAPS, "leipzig-meshnet-lab.json")]
    words = [*sources, "--backend", "sim", "--policy", "uniform,pop,detour"]
    installed = sorted(bench.folder.parent.glob("first-run.*/release-*/source/.venv/installed"))
    theirs = (
        installed[-1].parents[1] if installed else install(_RELEASE, bench.unused("release"))[0]
    )
    outs: dict[Path, Path] = {}
    seconds: dict[Path, list[float]] = {ROOT: [], theirs: []}
    for code in (ROOT, theirs, theirs, ROOT):  # in this order, a drift of the host's speed cancels
        outs[code] = bench.unused("run")
        merging = ["--parallel=merged"] if code == ROOT else []  # The release always merged them.
        seconds[code].append(against_release.run(code, words + merging, outs[code]).seconds)
    runs = list(CampaignResults(outs[ROOT]).result.runs.values())
    before = json.loads((outs[theirs] / "summary.json").read_text())["maps"]
    gap = max(
        abs((run.arms[1].broken.loss_reduction.value or 0) - old["arms"][1]["loss_reduction"])
        for run, old in zip(runs, before, strict=True)
    )
    trials = sum(arm.trials for run in runs for arm in run.arms)
    now, then = (" and ".join(f"{each:.0f}" for each in pair) for pair in seconds.values())
    return {
        "campaign": f"{trials:,} trials took {now} s in two runs, against {then} s at {_RELEASE}. "
        f"That is {sum(seconds[theirs]) / sum(seconds[ROOT]):.2f} times as fast. "
        f"The reductions of `pop` differ by {100 * gap:.1f} points at most",
    }


def size(bench: Bench) -> Blocks:
    runs = {
        "Kdl.graphml": ["--policy", "pop", "--failures", "none"],
        "nyc-mesh-ospf.json": ["--backend=sim", "--policy=uniform,pop,best", "--failures=mix:12"],
    }
    rows = []
    for name, words in runs.items():
        out = bench.unused(Path(name).stem)
        cost = against_release.run(ROOT, [bench.map_file(name), "--parallel=merged", *words], out)
        run = Results(out).result
        trials = sum(arm.trials for arm in run.arms)
        what = f"{run.how}, " + (f"{trials} trials" if trials else "until rest and through it")
        figures = f"{cost.seconds / 60:.1f}", f"{cost.octets / 2**30:.1f}"
        rows.append([run.map, f"{run.nodes:,}", f"{run.links:,}", what, *figures])
    return {"size": markdown(["map", "routers", "links", "run", "minutes", "GiB"], rows)}


def daemon(_: Bench) -> Blocks:
    costs = beside_babeld(["Geant2012", "--policy", "best", "--probes", "2000"])
    rows = ([name, f"{x['cores']:.3f}", f"{x['max_pss_mib']:.1f}"] for name, x in costs.items())
    return {"daemon": markdown(["daemon", "cores, for all routers", "MiB, for one at most"], rows)}
