"""Counts how often the regression gate is right, with the scenario in examples/gate.toml.

It sets babeld against builds that are as good, with many seeds, and against broken ones.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from patches.stock import find_program
from scripts.benchmarks.builds import write_build
from scripts.benchmarks.tables import markdown

_EXAMPLE = Path(__file__).parents[3] / "examples" / "gate.toml"
_SEEDS = 20
_VERDICTS = "no worse", "too noisy to tell", "worse"
# These are shell scripts, in which $2 is the configuration file, and BABELD stands for the program.
_RUN = 'exec BABELD "$@"'
_BESIDE = 'BABELD "$@" &'
EQUAL = {"starts 10 ms later, and so meets other luck": f"sleep 0.01\n{_RUN}"}
BROKEN = {
    "doubles its hello intervals": (
        """awk '{ for (i = 1; i < NF; i++) if ($i == "hello-interval") $(i + 1) *= 2; print }' """
        '"$2" >"$2.slow"\nexec BABELD -c "$2.slow" "${@:3}"'
    ),
    "installs no further prefixes": "exec BABELD -C 'in ip fd6c:6e00::/32 deny' \"$@\"",
    "passes on no routes of others": (
        """id=$(awk '$1 == "router-id" { print $2 }' "$2")\n"""
        'exec BABELD -C "out id $id allow" -C "out deny" "$@"'
    ),
    "ignores its third interface": (
        """awk '$1 != "interface" || ++seen != 3' "$2" >"$2.less"\n"""
        'exec BABELD -c "$2.less" "${@:3}"'
    ),
    "leaves a rule that drops forwarded data": (
        """port=$(awk '$1 == "interface" { print $2; exit }' "$2")\n"""
        f'ip -6 rule add iif "$port" to fd6c:6e00::/32 blackhole\n{_RUN}'
    ),
    "dies of SIGSEGV when it is stopped": (
        f"{_BESIDE}\ntrap 'wait; echo use after free; kill -SEGV $$' TERM\nwait"
    ),
    "hangs when it is stopped": f"{_BESIDE}\ntrap '' TERM\nwait\nexec sleep 1000",
    "aborts after 100 s": f"(sleep 100; kill -ABRT $$) &\n{_RUN}",
    "cannot read its own state file": (
        f'[ -e "$2.ran" ] && echo bad state file && exit 1\ntouch "$2.ran"\n{_RUN}'
    ),
    "restarts itself every 30 s": f"while true; do\n{_BESIDE}\nsleep 30\nkill $!\nwait\ndone",
}


class _Outcome(NamedTuple):
    verdict: str
    harms: list[str]
    seconds: float


def write_candidate(folder: Path, script: str) -> Path:
    """Make a folder with the example and the build that it names. Return the scenario."""
    write_build(folder / "build" / "babeld", script.replace("BABELD", str(find_program("babeld"))))
    (scenario := folder / _EXAMPLE.name).write_text(_EXAMPLE.read_text())
    return scenario


def _run(scenario: Path, seed: int) -> _Outcome:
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
    return _Outcome(judged["verdict"], judged["harms"], seconds)


def equal_table(folder: Path, seeds: int = _SEEDS) -> str:
    rows = []
    for number, (title, script) in enumerate(EQUAL.items()):
        scenario = write_candidate(folder / f"equal-{number}", script)
        verdicts, _, seconds = zip(*(_run(scenario, seed) for seed in range(seeds)), strict=True)
        counts = [verdicts.count(verdict) for verdict in _VERDICTS]
        rows.append([title, seeds, *counts, f"{min(seconds):.0f} to {max(seconds):.0f}"])
    return markdown(["a build that", "seeds", *_VERDICTS, "seconds a run"], rows)


def broken_table(folder: Path) -> str:
    rows = []
    for number, (title, script) in enumerate(BROKEN.items()):
        verdict, harms, _ = _run(write_candidate(folder / f"broken-{number}", script), 0)
        rows.append([title, verdict, ", ".join(harms)])
    return markdown(["a build that", "verdict", "harms"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seeds", type=int, default=_SEEDS)
    options = parser.parse_args()
    print(broken_table(options.out), equal_table(options.out, options.seeds), sep="\n\n")


if __name__ == "__main__":
    main()
