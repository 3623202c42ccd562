"""How much faster than real time the simulator runs a map at rest, on one core."""

import argparse
import gc
import time

from testbed.experiment.rest import wait_for_rest
from testbed.scenario.plan import make_plan
from testbed.scenario.settings import Scenario
from testbed.simulation.network import SimulatedNetwork
from topologies import read_map

_WINDOW = 120.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    source = parser.parse_args().map
    plan = make_plan(Scenario(maps=[source], backend="sim", policies=["pop"]), read_map(source))
    gc.disable()  # as the worker does
    network = SimulatedNetwork(plan, 0)
    wait_for_rest(network, plan, 0)
    start = time.perf_counter()
    network.advance(network.now() + _WINDOW)
    print(f"{_WINDOW / (time.perf_counter() - start):.0f} times real time")


if __name__ == "__main__":
    main()
