"""`best` against `uniform` under each condition of the links, at rest and in failures.

Test packets flow in every row, and the loss at rest is what they lose. The rows with other
daemons are emulated, and the others simulated.
"""

import argparse
import logging
import tempfile
from typing import Any

from analysis import Results
from analysis.report.pages import interval, number, percent
from testbed import Scenario, run

_STALLS = {"outage_every": 30, "outage_seconds": 0.3}
CONDITIONS: dict[str, dict[str, Any]] = {
    "clean": {},
    "slow": {"links": {"delay": 0.15}},
    "jittery": {"links": {"delay": 0.02, "jitter": 0.05}},
    "lossy-1": {"links": {"loss": 0.01}},
    "lossy-3": {"links": {"loss": 0.03}},
    "lossy-5": {"links": {"loss": 0.05}},
    "lossy-20": {"links": {"loss": 0.2}},
    "stalls-drop": {"links": _STALLS},
    "stalls-hold": {"links": _STALLS | {"outage": "hold"}},
    "long-stalls-hold": {"links": _STALLS | {"outage": "hold", "outage_seconds": 1}},
    "one-way": {"fault": "one-way", "link_share": 1},
    "rate-limited": {"links": {"rate": 200_000}},
    "overloaded": {"links": {"rate": 50_000}},
    "radio": {"links": {"medium": "radio", "loss": 0.2}},
    "radio-one-retry": {"links": {"medium": "radio", "loss": 0.2, "retries": 1}},
    "with-babeld": {"daemons": "loadmesh+babeld-tuned", "backend": "mininet"},
    "with-bird": {"daemons": "loadmesh+bird-tuned", "backend": "mininet"},
}


def _row(name: str, keys: dict[str, Any]) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        run(Scenario.model_validate(keys | CONDITIONS[name]), folder, report=False)
        results = Results(folder)
        arms, table = results.result.arms, results.arms
    gain, probed = arms[1].undelivered.reduction, table["probe_path_seconds"]
    return [
        name,
        ", ".join(f"{100 * share:.3g}" for share in table["rest_undelivered_share"]),
        ", ".join(f"{100 * share:.3g}" for share in table["rest_probe_loss_share"]),
        f"{percent(gain.value)} ({interval(gain.interval)})",
        ", ".join(map(number, probed)),
        ", ".join(number(arm.cost.control_packets_per_second) for arm in arms),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--conditions", nargs="+", choices=CONDITIONS, default=list(CONDITIONS))
    parser.add_argument("--failures", default="mix:8")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--window", type=float, default=120)
    parser.add_argument("--probes", type=float, default=1000)
    keys = vars(parser.parse_args())
    names, keys["maps"] = keys.pop("conditions"), keys.pop("map")
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    print("Pairs are `uniform` and then `best`.")
    print("| links | % lost at rest | by packets | gain in failures | by packets | packets/s |")
    for name in names:
        row = _row(name, keys | {"backend": "sim", "policies": ["uniform", "best"]})
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
