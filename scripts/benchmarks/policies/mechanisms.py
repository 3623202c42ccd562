"""What each mechanism of `best` contributes, and what it costs elsewhere, in the simulator."""

import argparse
import tempfile
from typing import Any

import pandas as pd

from testbed import Scenario, run

_POLICIES = ["uniform", "pop", "detour", "confirm", "best"]
_WINDOW = 120.0


def simulate(source: str, **settings: Any) -> pd.DataFrame:
    scenario = Scenario(maps=[source], backend="sim", policies=_POLICIES, **settings)
    with tempfile.TemporaryDirectory() as folder:
        return run(scenario, folder, report=False).arms.set_index("policy")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    source, table = parser.parse_args().map, {}
    for name, failures in (("router", "all"), ("link", "links:all"), ("cut vertex", "cut:all")):
        arms = simulate(source, failures=failures, repeats=2)
        table[f"{name}: s/path"] = (arms["loss_path_seconds"] / arms["paths_broken"]).round(2)
    for loss in (0.01, 0.05, 0.2):
        arms = simulate(source, failures="none", links={"loss": loss}, window=_WINDOW)
        table[f"alarms/h at {loss:.0%}"] = arms["false_alarms_per_hour"].round()
    print(pd.DataFrame(table).to_string())


if __name__ == "__main__":
    main()
