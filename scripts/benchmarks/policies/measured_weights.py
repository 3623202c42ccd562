"""What `detour` gains when its routers count the traffic, beside when they are told of it.

It is simulated, under each map's own demands and the whole mix.
"""

import argparse
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from analysis.results.run import measurements_of
from scripts.benchmarks.tables import gain, markdown, measured

_PACKETS = 500
_COMMON: dict[str, Any] = {"backend": "sim", "traffic": "demands", "failures": "mix"}


def table(sources: Iterable[str], repeats: int, folder: Path) -> str:
    rows = []
    for source in sources:
        name = Path(source).name
        keys = _COMMON | {"maps": source, "repeats": repeats, "policies": ["uniform", "detour"]}
        told = measurements_of(measured(keys, folder / name))
        counting = keys | {"policies": "detour", "measured_weights": True, "probes": _PACKETS}
        counted = measurements_of(measured(counting, folder / f"{name}-measured"))
        losses = told.undelivered(1), counted.undelivered(0)
        gains = [told.sample.reduction(told.undelivered(0), each) for each in losses]
        ratio = (gains[1].value or 0.0) / (gains[0].value or 1.0)
        rows.append([name, *map(gain, gains), f"{ratio:.0%}"])
    return markdown(["map", "told the traffic", "measuring it", "share of the gain"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+")
    parser.add_argument("--repeats", type=int, default=4)
    parser.add_argument("--out", type=Path, required=True, help="the runs in it can be resumed")
    options = parser.parse_args()
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    print(table(options.maps, options.repeats, options.out))


if __name__ == "__main__":
    main()
