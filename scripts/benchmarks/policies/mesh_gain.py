"""What `pop` and `detour` gain on radios and under gateway traffic, simulated."""

import argparse
import itertools
import tempfile

from analysis import Results
from analysis.report.pages import interval, percent
from testbed import Scenario, run
from topologies import read_map

_GATEWAYS = 3  # the routers with the most links


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+")
    parser.add_argument("--failures", default="top:8")
    parser.add_argument("--fault", default="silent")
    parser.add_argument("--repeats", type=int, default=3)
    settings = vars(parser.parse_args())
    print("| map | links | traffic | pop | detour | detour, all paths alike |")
    for source in settings.pop("maps"):
        topology = read_map(source).largest_component()
        hubs = sorted(topology.nodes, key=lambda n: -len(topology.adjacency[topology.index[n]]))
        to_gateways = "gateways:" + ",".join(hubs[:_GATEWAYS])
        for medium, traffic in itertools.product(("wire", "radio"), (None, to_gateways)):
            keys = {"maps": source, "links": {"medium": medium}, "traffic": traffic} | settings
            scenario = Scenario(backend="sim", policies=["uniform", "pop", "detour"], **keys)
            with tempfile.TemporaryDirectory() as folder:
                run(scenario, folder, report=False)
                _, *tuned = Results(folder).result.arms
            gains = [arm.undelivered.reduction for arm in tuned]
            cells = [f"{percent(gain.value)} ({interval(gain.interval)})" for gain in gains]
            cells.append(percent(tuned[-1].broken.path_seconds_reduction.value))
            row = [topology.name, medium, "gateways" if traffic else "all pairs", *cells]
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
