"""The same emulated trials side by side and one at a time, to show what sharing the host costs."""

import argparse
import tempfile
import time

import pandas as pd

from testbed import Scenario, run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--failures", default="top:4")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--daemons", nargs="+", default=["loadmesh"])
    parser.add_argument("--policies", nargs="+", default=["uniform", "pop", "best"])
    parser.add_argument("--at-once", type=int, help="by default as many as a run would take")
    settings = vars(parser.parse_args())
    shared = settings.pop("at_once")
    scenario = Scenario(maps=[settings.pop("map")], **settings)
    tables = {}
    for name, at_once in (("side by side", shared), ("alone", 1)):
        with tempfile.TemporaryDirectory() as folder:
            start = time.monotonic()
            results = run(scenario, folder, report=False, at_once=at_once)
            most = results.summary["emulations_at_once"]
            seconds = time.monotonic() - start
            print(f"{name}: {seconds:.0f} s, with up to {most} at once")
            columns = ["undelivered_path_seconds", "repair_path_seconds", "seconds_per_path"]
            tables[name] = results.arms.set_index("name")[columns]
    tables["ratio"] = tables["side by side"] / tables["alone"]
    print(pd.concat(tables).round(3).to_string())


if __name__ == "__main__":
    main()
