"""The bytes that the LC extension adds to plain Babel, on a shared radio and after a failure."""

import argparse

from scripts.benchmarks.daemon.segment import radio
from testbed.experiment.control_traffic import count_control_traffic
from testbed.experiment.rest import wait_for_rest
from testbed.scenario.plan import make_plan
from testbed.scenario.settings import Scenario
from testbed.simulation.network import SimulatedNetwork
from topologies import read_map

_WARM_UP = 30.0
_WINDOW = 60.0
_AFTER_FAILURE = 8.0


def octets_on_radio(routers: int, seed: int, *, centrality: bool) -> int:
    segment = radio(routers, seed, centrality=centrality)
    segment.run(_WARM_UP)
    return segment.run(_WINDOW)


def octets_after_failure(source: str, daemon: str, policy: str, seed: int) -> int:
    """In the 8 s after the most central router falls silent."""
    scenario = Scenario(
        maps=[source],
        backend="sim",
        daemons=[daemon],
        policies=[policy],
        failures=["top:1"],
        seed=seed,
    )
    plan = make_plan(scenario, read_map(source))
    network = SimulatedNetwork(plan, 0)
    wait_for_rest(network, plan, 0)
    network.advance(network.now() + plan.window)
    network.apply(plan.failures[0].events[0])
    return int(count_control_traffic(network, _AFTER_FAILURE)["bytes"].astype(int).sum())


def _show(title: str, ours: list[int], plain: list[int], seconds: float) -> None:
    ratios = [a / b for a, b in zip(ours, plain, strict=True)]
    rate = sum(plain) / len(plain) / seconds / 1000
    print(
        f"{title}: plain sends {rate:.1f} kB/s, and the extension makes that "
        f"{sum(ours) / sum(plain):.2f} times ({min(ratios):.2f} to {max(ratios):.2f})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    seeds = range(options.seeds)
    for routers in (22, 30):
        ours, plain = (
            [octets_on_radio(routers, seed, centrality=on) for seed in seeds]
            for on in (True, False)
        )
        _show(f"{routers} routers on one radio", ours, plain, _WINDOW)
    plain = [octets_after_failure(options.map, "plain", "uniform", seed) for seed in seeds]
    for policy in ("uniform", "pop", "best"):
        ours = [octets_after_failure(options.map, "loadmesh", policy, seed) for seed in seeds]
        _show(f"{policy}, after a failure", ours, plain, _AFTER_FAILURE)


if __name__ == "__main__":
    main()
