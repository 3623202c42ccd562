"""`best` beside tuned babeld and OSPF with BFD, emulated under the mix while traffic flows.

The arms meet the same failures one after another. Each Babel rival also runs with full updates as
rare as those of `best`.
"""

import argparse
from pathlib import Path
from typing import Any

from analysis import Results
from analysis.report.pages import number, percent
from analysis.results.wording.phrases import with_interval
from testbed import Scenario, run

_RARE_UPDATES = 12.0
_RUNS: dict[str, dict[str, Any]] = {
    "babel": {
        "arms": [
            {"daemon": "loadmesh", "policy": "best"},
            {"daemon": "loadmesh", "policy": "uniform", "update": _RARE_UPDATES},
            {"daemon": "babeld-tuned", "policy": "uniform"},
            {"daemon": "babeld-tuned", "policy": "uniform", "update": _RARE_UPDATES},
        ]
    },
    "bfd": {"daemons": "ospf-bfd", "policies": "uniform", "timers": {"hello": 0.3}},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--out", type=Path, required=True, help="the runs in it can be resumed")
    parser.add_argument("--failures", default="mix:12")
    parser.add_argument("--probes", type=float, default=2000)
    options, ours = parser.parse_args(), None
    common = {"maps": options.map, "failures": options.failures, "probes": options.probes}
    print(
        "| arm | undelivered | best loses | by test packets | packets/s | bytes/s | kB a repair |"
    )
    for name, keys in _RUNS.items():
        run(Scenario.model_validate(common | keys), options.out / name, resume=True)
        result = Results(options.out / name).result
        for arm in result.arms:
            loss, cost = arm.undelivered.per_failure, arm.cost
            ours = ours or loss.value
            probed = (arm.witness.probe_path_seconds or 0) / arm.undelivered.path_seconds - 1
            cells = [
                arm.name,
                with_interval(loss),
                percent((ours or 0) / (loss.value or 1)),
                f"{probed:+.1%}",
                number(cost.control_packets_per_second),
                number(cost.control_bytes_per_second),
                number((cost.repair_control_bytes or 0) / arm.trials / 1000),
            ]
            print(f"| {' | '.join(cells)} |", flush=True)
        print(*result.warnings, sep="\n")


if __name__ == "__main__":
    main()
