"""How soon an emulated network is at rest again after all of its daemons were starved of CPU."""

import argparse
import os
import signal
import subprocess
import sys
from pathlib import Path

from testbed.emulation.host.sandbox import python_module, sandboxed
from testbed.emulation.network import EmulatedNetwork
from testbed.experiment.rest import wait_for_rest
from testbed.scenario.plan import make_plan
from testbed.scenario.settings import Scenario
from topologies import read_map

_SECONDS = 20.0
_TRICKLE = 0.002  # seconds in each second


def measure(source: str, policy: str) -> None:
    plan = make_plan(
        Scenario(maps=[source], policies=[policy], failures=["none"]), read_map(source)
    )
    network = EmulatedNetwork(plan, 0)
    wait_for_rest(network, plan, 0)

    def let_run(seconds: float, then_stop: float) -> None:
        for number, time in ((signal.SIGCONT, seconds), (signal.SIGSTOP, then_stop)):
            for pid in network.daemons.pids:
                os.kill(pid, number)
            network.advance(network.now() + time)

    for name, share in (("stopped", 0.0), ("running for 2 ms a second", _TRICKLE)):
        period = 1.0 if share else _SECONDS
        for _ in range(round(_SECONDS / period)):
            let_run(share, period - share)
        for pid in network.daemons.pids:
            os.kill(pid, signal.SIGCONT)
        start = network.now()
        _, statuses = wait_for_rest(network, plan, 0)
        lost = sum(status["counters"].get("neighbours_lost", 0) for status in statuses.values())
        print(f"{name}: at rest after {network.now() - start:.1f} s; {lost} neighbours lost so far")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--policy", default="pop")
    options = parser.parse_args()
    if os.getpid() == 1:
        measure(options.map, options.policy)
    else:
        command = sandboxed([*python_module("scripts.benchmarks.daemon.starvation"), *sys.argv[1:]])
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
        subprocess.run(command, env=environment, check=True)


if __name__ == "__main__":
    main()
