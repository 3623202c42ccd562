"""Times `loadmesh analyze` of this checkout and of a release, in turn, on the same runs.

Each of the two makes a run, as this checkout records more, and both then analyse it.
"""

import argparse
import statistics
from pathlib import Path

from scripts.benchmarks.speed.against_release import ROOT, loadmesh, unpack

_ROUNDS = 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="4174286")
    parser.add_argument("folder", type=Path, help="a new one")
    parser.add_argument("words", nargs=argparse.REMAINDER, help="for `loadmesh run`")
    options = parser.parse_args()
    codes = {"checkout": ROOT, "release": unpack(options.release, options.folder)}
    log = options.folder / "log"
    for maker, code in codes.items():
        out = str(options.folder / maker)
        loadmesh(code, ["run", *options.words, "--out", out], log)
        # The first round may compile kernels, and does not count.
        _, *rounds = [
            [loadmesh(each, ["analyze", out], log).seconds for each in codes.values()]
            for _ in range(1 + _ROUNDS)
        ]
        ours, theirs = map(statistics.median, zip(*rounds, strict=True))
        times = f"{ours:.2f} s against the release's {theirs:.2f} s"
        print(f"The {maker}'s run: {times}, or {ours / theirs:.2f} times as long.", flush=True)


if __name__ == "__main__":
    main()
