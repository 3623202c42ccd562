"""What each mechanism of `best` contributes, in the simulator."""

import argparse
import itertools
import tempfile
from typing import Any

import pandas as pd

from testbed import Scenario, run

_POLICIES = ["uniform", "pop", "detour", "confirm", "best"]
_PACKETS_A_SECOND = 2000


def simulate(source: str, **settings: Any) -> pd.DataFrame:
    scenario = Scenario(maps=[source], backend="sim", policies=_POLICIES, **settings)
    with tempfile.TemporaryDirectory() as folder:
        return run(scenario, folder, report=False).arms.set_index("policy")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    source, table = parser.parse_args().map, {}
    kinds = {"router": "top:8", "link": "links:top:8"}
    for (name, failures), probes in itertools.product(kinds.items(), (0, _PACKETS_A_SECOND)):
        arms = simulate(source, failures=failures, probes=probes, repeats=2)
        table[f"{name}, {probes} packets/s: s/path"] = arms["seconds_per_path"].round(2)
    table["bytes/s"] = arms["control_bytes_per_second"].round()
    print(pd.DataFrame(table).to_string())


if __name__ == "__main__":
    main()
