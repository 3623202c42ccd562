"""What each mechanism of `best` contributes under the whole mix, in the simulator."""

import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path

from analysis.report.pages import number
from scripts.benchmarks.tables import gain, markdown, measured

_ARMS = [
    {"policy": "uniform"},
    {"policy": "uniform", "update": 12},  # as rare as those of `confirm` and `best`
    *({"policy": policy} for policy in ("pop", "detour", "confirm", "best")),
]


def table(source: str, probes: Sequence[float], repeats: int, folder: Path) -> str:
    """Give the mix for each rate of test packets, and links and routers apart for the first."""
    keys = {"maps": source, "backend": "sim", "arms": _ARMS, "failures": "mix", "repeats": repeats}
    runs = [measured(keys | {"probes": rate}, folder / f"{rate:g}").result for rate in probes]
    rows = [
        [
            f"`{arms[0].name}`",
            *(gain(arm.undelivered.reduction) for arm in arms),
            *(gain(kind.reduction._replace(interval=None)) for kind in arms[0].undelivered.by_kind),
            number(arms[0].cost.control_bytes_per_second),
        ]
        for arms in zip(*(run.arms for run in runs), strict=True)
    ]
    rows[0][1:-1] = [""] * len(rows[0][1:-1])  # the baseline
    mixes = [f"with {rate:,g} packets/s flowing" if rate else "the mix" for rate in probes]
    return markdown(["policy", *mixes, "links", "routers", "bytes/s at rest"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--probes", type=float, nargs="+", default=[0, 2000])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print(table(options.map, options.probes, options.repeats, Path(folder)))


if __name__ == "__main__":
    main()
