"""The gain of `best` over the Topology Zoo, in the simulator."""

import argparse
import logging
import tempfile

from testbed import Scenario, run
from topologies import catalogue_names

# The maps that the policy was tried on while it was designed.
_USED_FOR_TUNING = {"Geant2012", "GtsCe", "Interoute", "Ion", "TataNld"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--failures", default="top:5")
    zoo = [name for name in catalogue_names() if name.startswith("topozoo/")]
    maps = [name for name in zoo if name.removeprefix("topozoo/") not in _USED_FOR_TUNING]
    failures = [parser.parse_args().failures]
    scenario = Scenario(maps=maps, backend="sim", policies=["uniform", "best"], failures=failures)
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        arms = run(scenario, folder, report=False).arms.set_index("map")
    best = arms[arms["policy"] == "best"]
    gains = best["path_seconds_reduction"].dropna().astype(float)
    print(f"{len(maps)} maps, {len(best)} with a router to fail, {len(gains)} with paths broken")
    print(gains.describe(percentiles=[0.05, 0.25, 0.5, 0.75, 0.95]).round(3).to_string())
    print(gains.nsmallest(3).round(3).to_string())
    doubts = arms["not_recovered_trials"].sum(), arms["problems"].map(len).sum()
    print("trials not recovered: {}; problems: {}".format(*doubts))


if __name__ == "__main__":
    main()
