"""`best` beside tuned babeld and OSPF with BFD at 300 ms, emulated while traffic flows.

The arms meet the same failures one after another, and `best` then meets them without traffic.
"""

import argparse
from pathlib import Path

import pandas as pd

from testbed import Scenario, run

_COLUMNS = {
    "loss_path_seconds": "path-s",
    "probe_path_seconds": "by probes",
    "seconds_per_path": "s/path",
    "control_packets_per_second": "packets/s",
    "control_bytes_per_second": "bytes/s",
    "repair_control_bytes": "repair bytes",
    "overloaded_trials": "overloaded",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--failures", default="top:8")
    parser.add_argument("--probes", type=float, default=2000)
    options, rows = parser.parse_args(), {}
    for name, daemon, policy, hello, probes in (
        ("best", "loadmesh", "best", 1.0, options.probes),
        ("babeld-tuned", "babeld-tuned", "uniform", 1.0, options.probes),
        ("ospf-bfd", "ospf-bfd", "uniform", 0.3, options.probes),
        ("best-idle", "loadmesh", "best", 1.0, 0),
    ):
        arm = {"maps": options.map, "daemons": daemon, "policies": policy}
        settings = {"failures": options.failures, "timers": {"hello": hello}, "probes": probes}
        results = run(Scenario.model_validate(arm | settings), options.out / name)
        rows[name] = results.arms.iloc[0].reindex(list(_COLUMNS)).astype(float)
    table = pd.DataFrame(rows).T.rename(columns=_COLUMNS)
    print(table.round(2).to_string())
    for rival in ("babeld-tuned", "ospf-bfd"):
        share = rows["best"]["loss_path_seconds"] / rows[rival]["loss_path_seconds"]
        print(f"best loses {share:.1%} of what {rival} does")


if __name__ == "__main__":
    main()
