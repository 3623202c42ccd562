"""Measures `abc locate` on sketch files alone: false alarms, named failures and unknown ones.

The sketches come from runs of the routing protocol, which training knows nothing of. The healthy
windows have from half to twice the usual traffic, and so do those after a failure.
"""

import argparse
import json
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from agents.abc.sketch import Sketch
from analysis.abc import save_sketch
from analysis.record.run_record import RunRecord
from testbed import Scenario, run

_RATES = (1000, 1400, 2000, 2800, 4000)
_TRAINED = 5  # the busiest routers; as many after them fail too

Tally = dict[str, dict[str, int]]


def loadmesh(*words: object) -> str:
    return subprocess.check_output([sys.executable, "-m", "loadmesh", *map(str, words)], text=True)


def record_sketches(options: argparse.Namespace, folder: Path) -> None:
    """Write `normal` to train on, and `test`, whose windows are named for their truth."""
    common: dict[str, Any] = {"maps": options.map, "backend": "sim", "policies": "uniform"}
    if options.loss:
        common["links"] = {"loss": options.loss, "wireless": True}
    for rate in _RATES:
        abc = {"rate": rate, "activity": options.activity, "noise": options.noise}
        for kind, failures, windows in (("rest", "none", 40), ("failed", f"top:{2 * _TRAINED}", 2)):
            settings = common | {"failures": failures, "abc": abc | {"windows": windows}}
            run(Scenario(**settings), folder / f"{kind}-{rate}", report=False)
            _export(RunRecord(folder / f"{kind}-{rate}"), rate, folder)


def _export(record: RunRecord, rate: int, folder: Path) -> None:
    trials: list[int | None] = [each.number for each in record.trials]
    for trial in trials or [None]:
        table = pd.DataFrame(record.read(0, trial).tables["abc_sketches"]).query("neighbour < 0")
        rank = None if trial is None else record.trials[trial].failure
        failed = None if rank is None else record.failures[rank].name
        for row in table.itertuples():
            router = record.topology.nodes[row.router]
            truth = "healthy" if rank is None else "trained" if rank < _TRAINED else "untrained"
            purpose = "normal" if failed is None and row.window % 2 else "test"
            if router != failed:  # a dead router writes nothing
                name = f"{truth} {rate} {row.window} {failed or ''}.json"
                save_sketch(folder / purpose / router / name, Sketch.from_bytes(row.sketch))


def score(folder: Path, model: Path) -> Tally:
    answer = json.loads(loadmesh("abc", "locate", folder / "test", "--model", model, "--json"))
    tally: dict[str, Counter[str]] = {}
    for window in answer["windows"]:
        truth, _, _, failed = window["window"].split(" ", 3)
        named = "named" if window["named"] == failed else "wrong router"
        tally.setdefault(truth, Counter())[named if window["named"] else window["verdict"]] += 1
    return {truth: dict(counts) for truth, counts in tally.items()}


def judge(options: argparse.Namespace, folder: Path) -> Iterator[tuple[str, Tally]]:
    """Train in each way, and yield the verdicts that each kind of window got."""
    if not folder.exists():
        record_sketches(options, folder)
    traffic = ["--activity", options.activity, *["--noise"] * options.noise]
    quarter = ["--sensors", len(list((folder / "normal").iterdir())) // 4]
    own = ["--normal", folder / "normal"]
    for name, words in (
        ("the map, a quarter as sensors", [*traffic, *quarter]),
        ("own windows, a quarter as sensors", [*own, *quarter]),
        ("own windows, all as sensors", own),
    ):
        (model := folder / f"{name}.json").unlink(missing_ok=True)
        loadmesh("abc", "train", options.map, *words, "--out", model)
        yield name, score(folder, model)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("folder", type=Path, help="a new one, or one that this has filled")
    parser.add_argument("--activity", default="gaussian")
    parser.add_argument("--noise", action="store_true")
    parser.add_argument("--loss", type=float, help="on every link, which is then wireless")
    options = parser.parse_args()
    for training, tally in judge(options, options.folder):
        print(f"{options.map}, trained on {training}: {tally}")


if __name__ == "__main__":
    main()
