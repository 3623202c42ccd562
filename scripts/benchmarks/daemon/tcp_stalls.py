"""For how long real TCP flows stall in a failure, under `uniform` and `best`, in real time.

This owes nothing to the recorded routes or to our test packets. The failures are those of the mix.
"""

import argparse
import json
import random
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.loss.broken_paths import Reach
from analysis.loss.sample import Sample
from analysis.loss.statistics import Estimate
from analysis.network.events import RESET_ALL
from analysis.phrases import amount, with_interval
from analysis.record.arms import Trial
from scripts.benchmarks.daemon.sandboxing import measure_inside
from scripts.benchmarks.daemon.tcp_flows import TcpFlows
from scripts.benchmarks.tables import gain, markdown
from testbed.emulation.network import EmulatedNetwork
from testbed.experiment.rest import wait_for_rest
from testbed.experiment.trial.strike import StrikeTimer
from testbed.scenario.plan import Plan, make_plan
from testbed.scenario.settings import Scenario
from topologies import read_map

_POLICIES = "uniform", "best"
_FLOWS = 100
_REPEATS = 2
_LEAD = 3.0  # The seconds for which the flows run before the failure.
_WATCH = 7.0  # TCP doubles its waits, and sends for the sixth time after about 6.5 s.
_STALLED = 0.1  # A message that takes so many seconds has been sent again.


class Stalls(NamedTuple):
    sample: Sample
    # Each is by policy, failure and repeat.
    path_seconds: Floats  # The flows' stalls, scaled up to one flow for each pair of routers.
    longest: Floats
    flows: Floats

    @property
    def gain(self) -> Estimate:
        return self.sample.reduction(*self.path_seconds)


def _plan(source: str) -> Plan:
    keys = {"maps": source, "policies": _POLICIES, "failures": "mix:12", "repeats": _REPEATS}
    return make_plan(Scenario.model_validate(keys), read_map(source))


def _run_boot(plan: Plan, arm: int, repeat: int) -> list[list[float]]:
    network = EmulatedNetwork(plan, arm)
    trials = [trial for trial in plan.trials if plan.repeat_of(trial) == repeat]
    return [_stalls_in(network, plan, arm, trial) for trial in trials]


def _stalls_in(network: EmulatedNetwork, plan: Plan, arm: int, trial: Trial) -> list[float]:
    """List the stalls of the flows that the failure hit, but did not cut off."""
    wait_for_rest(network, plan, arm)
    rng = random.Random(trial.number)
    routers = range(plan.links.map.size)
    pairs = rng.sample([(a, b) for a in routers for b in routers if a != b], _FLOWS)
    flows = TcpFlows(network.fabric.namespaces, pairs, trial.number)
    network.advance(network.now() + _LEAD)
    network.advance(StrikeTimer(network, plan, arm).wait(trial, lambda: True))
    (event,) = plan.failures[trial.failure].events
    network.advance(network.apply(event) + _WATCH)
    is_connected = Reach(network.state).connected()
    stalls = zip(pairs, flows.stop(), strict=True)
    network.apply(RESET_ALL)
    return [stall for pair, stall in stalls if is_connected[pair] and stall > _STALLED]


def measure(source: str) -> Stalls:
    plan = _plan(source)
    size = plan.links.map.size
    figures = np.zeros((3, len(_POLICIES), len(plan.failures), _REPEATS))
    for repeat in range(_REPEATS):
        for arm in range(len(_POLICIES)):
            boot = measure_inside("tcp_stalls", str(arm), str(repeat), arguments=[source])
            for failure, stalls in enumerate(boot):
                scaled = sum(stalls) * size * (size - 1) / _FLOWS
                figures[:, arm, failure, repeat] = scaled, max(stalls, default=0), len(stalls)
    weights = np.array([failure.weight for failure in plan.failures])
    chances = np.array([failure.chance for failure in plan.failures])
    return Stalls(Sample(weights, chances, _REPEATS), *figures)


def table(stalls: Stalls) -> str:
    rows = [
        [
            f"`{policy}`",
            with_interval(stalls.sample.estimate(stalls.path_seconds[arm])),
            gain(stalls.gain) if arm else "–",
            amount(stalls.flows[arm].sum()),
            amount(stalls.longest[arm].max()),
        ]
        for arm, policy in enumerate(_POLICIES)
    ]
    header = ["policy", "stalled path-seconds to a failure", "reduction", "flows that stalled"]
    return markdown([*header, "longest stall, in seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", help="with 11 routers at least")
    parser.add_argument("--inside", nargs=2, type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.inside:
        print(json.dumps(_run_boot(_plan(options.map), *options.inside)))
    else:
        print(table(measure(options.map)))


if __name__ == "__main__":
    main()
