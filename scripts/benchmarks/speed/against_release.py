"""Gives the same `loadmesh run` to this checkout and to a release, one after the other.

For each it prints the time, the peak memory and every arm's loss.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

from scripts.benchmarks.speed.peak_memory import Cost, measure
from topologies import InputError

ROOT = Path(__file__).parents[3]
_WARM_UP = ["ring:9", "--backend", "sim", "--policy", "uniform,pop,detour"]


def unpack(release: str, folder: Path) -> Path:
    (code := folder / "source").mkdir(parents=True)
    archive = subprocess.check_output(["git", "archive", release], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", code], input=archive, check=True)
    return code


def install(commit: str, folder: Path) -> tuple[Path, float]:
    """Install a commit as its own README says. Return where, and the seconds that it took."""
    code = unpack(commit, folder)
    start = time.monotonic()
    subprocess.run(["scripts/setup"], cwd=code, capture_output=True, check=True)
    return code, time.monotonic() - start


def loadmesh(code: Path, words: list[str], log_path: Path) -> Cost:
    own = code / ".venv" / "bin" / "python"
    command = [str(own) if own.exists() else sys.executable, "-P", "-m", "testbed", *words]
    with log_path.open("w") as log:
        return measure(command, env=os.environ | {"PYTHONPATH": str(code)}, stdout=log, stderr=log)


def run(code: Path, words: list[str], out: Path) -> Cost:
    """Time a run, after a small one that compiles the kernels."""
    log = out.with_suffix(".log")
    loadmesh(code, ["run", *_WARM_UP, "--out", f"{out}-warm-up"], log)
    cost = loadmesh(code, ["run", *words, "--out", str(out)], log)
    if cost.status:
        raise InputError(f"a run has failed; see {log}")
    return cost


def describe(out: Path, cost: Cost) -> None:
    summary = json.loads((out / "summary.json").read_text())
    maps = summary.get("maps", [summary])
    print(f"{out.name}: {cost}", flush=True)
    for each in maps:
        for arm in each["arms"]:
            figures = {key: arm[key] for key in ("loss_path_seconds", "loss_reduction", "ci95")}
            print(f"  {each['map']}, {arm['name']}, {arm['trials']} trials: {figures}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="1d90828")
    parser.add_argument("folder", type=Path, help="a new one")
    parser.add_argument("words", nargs=argparse.REMAINDER, help="for `loadmesh run`")
    options = parser.parse_args()
    released, _ = install(options.release, options.folder)
    seconds = []
    for name, code in (("checkout", ROOT), ("release", released)):
        cost = run(code, options.words, options.folder / name)
        describe(options.folder / name, cost)
        seconds.append(cost.seconds)
    print(f"The checkout is {seconds[1] / seconds[0]:.2f} times as fast.")


if __name__ == "__main__":
    main()
