"""Simulated loss against emulated, on radios and on each kind of bad link."""

import argparse
from pathlib import Path

from analysis import Results
from testbed import Scenario, run

CONDITIONS = {
    "radios": {"medium": "radio"},
    "outages": {"outage_every": 30, "outage_seconds": 1},
    "delay": {"delay": 0.05},
    "rate": {"rate": 50_000},
    "holding": {"outage_every": 30, "outage_seconds": 1, "outage": "hold"},
}
_FIGURES = "loss_path_seconds", "rest_path_seconds_per_hour"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the runs; they can be resumed")
    parser.add_argument("--map", default="Geant2012")
    parser.add_argument("--only", nargs="+", choices=CONDITIONS, default=list(CONDITIONS))
    options = parser.parse_args()
    print("links, arm, figure, emulated, simulated, difference")
    for name in options.only:
        arms = []
        for backend in ("mininet", "sim"):
            keys = {"maps": options.map, "backend": backend, "failures": "top:4", "repeats": 2}
            scenario = Scenario.model_validate(keys | {"links": CONDITIONS[name]})
            folder = options.out / f"{name}-{backend}"
            run(scenario, folder, report=False, resume=True, at_once=2)
            arms.append(Results(folder).summary["arms"])
        for emulated, simulated in zip(*arms, strict=True):
            for key in filter(emulated.get, _FIGURES):
                figures = f"{emulated[key]:.0f}, {simulated[key]:.0f}"
                difference = simulated[key] / emulated[key] - 1
                print(
                    f"{name}, {emulated['name']}, {key}, {figures}, {difference:+.1%}", flush=True
                )


if __name__ == "__main__":
    main()
