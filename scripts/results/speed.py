"""The tables on time and memory. Those on waiting are side by side with a release."""

import json
import platform
import re
import statistics
import subprocess
import time
from pathlib import Path

from analysis import Results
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

_RELEASE = "c61eec9"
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


def campaigns(bench: Bench) -> Blocks:
    """Simulate `mix:12` with the release, and with this code measuring only loss."""
    earlier = sorted(bench.folder.parent.glob("first-run.*/release-*/source/.venv/installed"))
    theirs = earlier[-1].parents[1] if earlier else install(_RELEASE, bench.unused("release"))[0]
    papers = [bench.map_file(name) for name in THEIR_MAPS]
    studies = {
        "three small maps": (["Abilene", "Geant2012", "Uunet"], 2),
        "the paper's seven maps": (papers, 2),
        "the whole Zoo": (["topozoo/*"], 1),
    }
    rows = []
    for name, (sources, rounds) in studies.items():
        words = [*sources, "--backend=sim", "--failures=mix:12"]
        # The release always merged parallel links.
        options = {ROOT: ["--measure=loss", "--parallel=merged"], theirs: []}
        seconds: dict[Path, list[float]] = {ROOT: [], theirs: []}
        found = {}
        # In this order, a drift of the host's speed cancels.
        for code in (ROOT, theirs, theirs, ROOT)[: 2 * rounds]:
            out = bench.unused("run")
            seconds[code].append(against_release.run(code, words + options[code], out).seconds)
            overall = json.loads((out / "summary.json").read_text())["overall"][0]
            found[code] = f"{overall['median']:.1%}, better on {overall['clearly_better']}"
        now, then = (" and ".join(f"{each:.3g}" for each in runs) for runs in seconds.values())
        factor = f"{sum(seconds[theirs]) / sum(seconds[ROOT]):.2f}"
        rows.append([name, now, then, factor, found[ROOT], found[theirs]])
    header = ["campaign", "seconds", f"at {_RELEASE}", "times as fast", "`pop`", f"at {_RELEASE}"]
    return {"campaigns": markdown(header, rows)}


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
