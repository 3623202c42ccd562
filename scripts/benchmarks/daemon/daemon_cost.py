"""CPU and memory of loadmeshd beside stock babeld, at rest on one map, in one run."""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np

from scripts.benchmarks.daemon.sandboxing import measure_inside
from testbed.emulation.network import EmulatedNetwork
from testbed.experiment.packets.data_traffic import Traffic
from testbed.experiment.packets.patterns import every_pair_in_turn, paced
from testbed.experiment.rest import wait_for_rest
from testbed.scenario.plan import make_plan
from testbed.scenario.settings import Scenario
from topologies import read_map

_WINDOW = 24.0


def measure(options: argparse.Namespace, daemon: str, started: float) -> dict[str, float]:
    policy = options.policy if daemon == "loadmesh" else "uniform"
    scenario = Scenario(maps=[options.map], daemons=[daemon], policies=[policy])
    plan = make_plan(scenario, read_map(options.map))
    network = EmulatedNetwork(plan, 0)
    wait_for_rest(network, plan, 0)
    settled = time.monotonic() - started
    folders = [Path("/proc", str(pid)) for pid in network.daemons.pids]

    def cpu_seconds() -> float:
        return sum(int((f / "schedstat").read_text().split()[0]) for f in folders) / 1e9

    if options.probes:
        pairs = every_pair_in_turn(len(plan.topology.nodes), np.random.default_rng(0))
        network.traffic = Traffic(paced(pairs, options.probes), network.now())
    network.advance(network.now() + 2 * plan.timers.update)
    before = cpu_seconds()
    network.advance(network.now() + _WINDOW)
    cores = (cpu_seconds() - before) / _WINDOW
    kib = [int((f / "smaps_rollup").read_text().partition("Pss:")[2].split()[0]) for f in folders]
    return {
        "settled_after_seconds": round(settled, 1),
        "cores": round(cores, 4),
        "mean_pss_mib": round(sum(kib) / len(kib) / 1024, 2),
        "max_pss_mib": round(max(kib) / 1024, 2),
    }


def beside_babeld(arguments: list[str]) -> dict[str, dict[str, float]]:
    return {
        daemon: measure_inside("daemon_cost", daemon, str(time.monotonic()), arguments=arguments)
        for daemon in ("babeld", "loadmesh")
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--policy", default="pop")
    parser.add_argument("--probes", type=float, default=0, help="data packets a second")
    parser.add_argument("--inside", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.inside:
        print(json.dumps(measure(options, options.inside[0], float(options.inside[1]))))
        return
    costs = beside_babeld(sys.argv[1:])
    for daemon, figures in costs.items():
        print(daemon, figures)
    times = costs["loadmesh"]["cores"] / costs["babeld"]["cores"]
    print(f"loadmeshd uses {times:.1f} times the CPU of babeld")


if __name__ == "__main__":
    main()
