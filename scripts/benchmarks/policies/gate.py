"""Counts how often the regression gate is right, with the scenario in examples/gate.toml.

It sets babeld against itself, and against a build that doubles its hello intervals. Each run is a
command of its own with a seed of its own, and the two kinds take turns.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

from patches.stock import find_program
from scripts.benchmarks.tables import markdown

_EXAMPLE = Path(__file__).parents[3] / "examples" / "gate.toml"
_RUNS = 20
_TITLES = {"same": "babeld itself", "doubled": "babeld with its hello intervals doubled"}
_VERDICTS = "no worse", "too noisy to tell", "worse"
# This stands in for a build with a changed constant: the testbed is not told of the change.
_DOUBLING = """#!/bin/sh
file=$2.slow
awk '{{ for (i = 1; i < NF; i++) if ($i == "hello-interval") $(i + 1) *= 2; print }}' "$2" >"$file"
shift 2
exec {babeld} -c "$file" "$@"
"""


def write_builds(folder: Path) -> dict[str, Path]:
    """Make a folder for each candidate, with the example and the build that it names."""
    scenarios = {}
    babeld = find_program("babeld")
    for name, script in (("same", '#!/bin/sh\nexec {babeld} "$@"\n'), ("doubled", _DOUBLING)):
        (build := folder / name / "build").mkdir(parents=True, exist_ok=True)
        (build / "babeld").write_text(script.format(babeld=babeld))
        (build / "babeld").chmod(0o755)
        scenarios[name] = folder / name / _EXAMPLE.name
        scenarios[name].write_text(_EXAMPLE.read_text())
    return scenarios


def _run(scenario: Path, seed: int) -> tuple[str, float]:
    out = scenario.with_name(f"seed-{seed}")
    start = time.monotonic()
    options = ["--seed", str(seed), "--fail-if-worse", "0.1", "--json", "--out", str(out)]
    command = [sys.executable, "-m", "loadmesh", "run", str(scenario), *options]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = time.monotonic() - start
    if not done.stdout:
        sys.exit(done.stderr)
    (judged,) = json.loads(done.stdout)["gate"]["judgements"]
    print(f"{out}: exit {done.returncode} after {seconds:.0f} s; {judged['reason']}", flush=True)
    return judged["verdict"], seconds


def table(folder: Path, runs: int = _RUNS) -> str:
    scenarios = write_builds(folder)
    _run(scenarios["same"], runs)  # This one is not counted, as it may compile the kernels.
    results = [{name: _run(path, seed) for name, path in scenarios.items()} for seed in range(runs)]
    rows = []
    for name, title in _TITLES.items():
        verdicts, seconds = zip(*(each[name] for each in results), strict=True)
        counts = [verdicts.count(verdict) for verdict in _VERDICTS]
        rows.append([title, runs, *counts, f"{min(seconds):.0f} to {max(seconds):.0f}"])
    return markdown(["candidate", "seeds", *_VERDICTS, "seconds a run"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--runs", type=int, default=_RUNS)
    options = parser.parse_args()
    print(table(options.out, options.runs))


if __name__ == "__main__":
    main()
