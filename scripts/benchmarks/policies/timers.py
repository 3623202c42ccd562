"""What `detour` and `best` gain on maps of the Topology Zoo, and how well `tune` predicts it.

It simulates the whole mix. The maps are a seeded draw among those of 20 to 60 routers that have a
cycle, and that played no part in the design of the policies. Of a network's snapshots it takes
only the last.
"""

import argparse
import logging
import random
import re
import tempfile
from pathlib import Path

import numpy as np

from agents.babel.config import Timers
from analysis import Results
from analysis.loss.statistics import Estimate
from analysis.report.pages import interval, percent
from analysis.results.run import measurements_of
from analysis.tuning.advice import tune_map
from scripts.benchmarks.policies.zoo import unseen_maps
from testbed import Scenario, run
from topologies import read_map

_POLICIES = ["uniform", "detour", "confirm", "best"]
_SIZES = range(20, 61)


def _draw_maps(count: int) -> list[str]:
    maps = {name: read_map(name).largest_component() for name in unseen_maps()}
    fit = [n for n, m in maps.items() if len(m.nodes) in _SIZES and len(m.links) >= len(m.nodes)]
    latest = {re.sub(r"[0-9]", "", name): name for name in sorted(fit)}
    return sorted(random.Random(0).sample(list(latest.values()), count))


def _measure(source: str, repeats: int, folder: Path) -> list[Estimate]:
    """Return the gains of `detour` on the mix, links and routers, and of `best` on `confirm`."""
    keys = {"maps": source, "backend": "sim", "policies": _POLICIES, "failures": "mix"}
    run(Scenario.model_validate(keys | {"repeats": repeats}), folder, report=False)
    results = Results(folder)
    detour = results.result.arms[1].undelivered
    measured = measurements_of(results)
    best = measured.sample.reduction(measured.undelivered(2), measured.undelivered(3))
    return [detour.reduction, *(kind.reduction for kind in detour.by_kind), best]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="*", help="instead of the draw")
    parser.add_argument("--count", type=int, default=20)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    rows = []
    worse = 0
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    print("| map | detour: mix | links | routers | best against confirm | predicted: the three |")
    for source in options.maps or _draw_maps(options.count):
        with tempfile.TemporaryDirectory() as folder:
            gains = _measure(source, options.repeats, Path(folder))
        network = read_map(source).largest_component()
        predicted = tune_map(network, None, "detour", Timers()).prediction[:3]
        cells = [f"{percent(gain.value)} ({interval(gain.interval)})" for gain in gains]
        print(f"| {' | '.join([source, *cells, ', '.join(map(percent, predicted))])} |", flush=True)
        rows.append([*(gain.value for gain in gains), *predicted])
        worse += sum(bool(gain.interval and gain.interval.high < 0) for gain in gains)
    table = np.array(rows, float)
    for title, values in (
        ("means", np.nanmean(table, axis=0)),
        ("lowest", np.nanmin(table, axis=0)),
        ("largest errors of the prediction", np.nanmax(abs(table[:, :3] - table[:, 4:]), axis=0)),
    ):
        print(f"{title}: {', '.join(map(percent, values))}")
    print(f"{worse} of the {4 * len(rows)} gains are clearly below zero")


if __name__ == "__main__":
    main()
