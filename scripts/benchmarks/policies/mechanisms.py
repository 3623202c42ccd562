"""What each mechanism of `best` contributes under the whole mix, in the simulator."""

import argparse
import tempfile

from analysis import Results
from analysis.report.pages import interval, number, percent
from testbed import Scenario, run

_ARMS = [
    *({"policy": policy} for policy in ("uniform", "pop", "detour", "confirm", "best")),
    {"policy": "uniform", "update": 12},  # as rare as those of `confirm` and `best`
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--probes", type=float, nargs="+", default=[0, 2000])
    options = parser.parse_args()
    keys = {"maps": options.map, "backend": "sim", "arms": _ARMS, "failures": "mix", "repeats": 3}
    print("| test packets/s | arm | the mix | links | routers | bytes/s at rest |")
    for probes in options.probes:
        with tempfile.TemporaryDirectory() as folder:
            run(Scenario.model_validate(keys | {"probes": probes}), folder, report=False)
            result = Results(folder).result
        for arm in result.arms:
            gains = [arm.undelivered.reduction, *(k.reduction for k in arm.undelivered.by_kind)]
            cells = [f"{percent(gain.value)} ({interval(gain.interval)})" for gain in gains]
            row = [f"{probes:g}", arm.name, *cells, number(arm.cost.control_bytes_per_second)]
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
