"""What `loadmesh tune` works out: a policy's intervals, their gain, and whether to apply them."""

from typing import NamedTuple

import numpy as np

from agents.babel.config import Timers
from agents.policies.budget import BUDGET_TOLERANCE
from agents.policies.source import PolicySource
from analysis.arrays import Floats
from analysis.network.demand import Demand
from analysis.network.ports import Ports
from analysis.network.run_map import RunMap
from analysis.tuning.intervals import (
    HelloIntervals,
    hello_intervals,
    mean_interval,
    shortest_path_load,
)
from analysis.tuning.prediction import Prediction, predict
from analysis.tuning.stakes import Stakes
from topologies import Topology
from topologies.routing_marks import level_of


class Tuning(NamedTuple):
    """The intervals that one policy gives a map, and what they are expected to gain."""

    topology: Topology
    ports: Ports
    policy: str
    timers: Timers
    intervals: HelloIntervals
    prediction: Prediction
    stakes: Stakes
    slowing: Floats  # [u, v] is the interval of v's hellos to u, over the base one

    @property
    def means(self) -> list[float]:
        return [mean_interval(own) for own in self.intervals]

    def mean(self, router: int) -> float:
        return mean_interval(self.intervals[router])

    @property
    def is_for_isis(self) -> bool:
        return level_of(self.topology.links[0].cheapest.stated) is not None

    def by_neighbour(self, router: int) -> dict[int, float]:
        towards = self.ports.towards[router]
        return {neighbour: self.intervals[router][p.number] for neighbour, p in towards.items()}

    def interfaces(self, router: int, neighbour: int) -> tuple[str, ...]:
        """Name a router's interfaces towards a neighbour, as far as the map does."""
        link = self.topology.links[self.topology.adjacency[router][neighbour]]
        return link.interfaces[router == link.b]

    def by_interface(self, router: int) -> dict[str, float]:
        """Return the intervals of the interfaces that the map names. Parallel links share one."""
        named = dict[str, float]()
        for neighbour, seconds in self.by_neighbour(router).items():
            for name in self.interfaces(router, neighbour):
                named[name] = min(seconds, named.get(name, seconds))
        return dict(sorted(named.items()))

    @property
    def budget_excess(self) -> float:
        """By what share the network would send more hellos than at the base interval."""
        rates = [self.timers.hello / each for own in self.intervals for each in own.values()]
        return sum(rates) / len(rates) - 1

    @property
    def verdict(self) -> str:
        """Say in one sentence what to do."""
        mix = self.prediction.mix
        base = f"{self.timers.hello:g} s everywhere"
        if mix is None:
            return "Keep your timers: no failure here has a way round, so no timer can help."
        if self.prediction.is_worth_applying:
            gain = f"These timers should lose about {_change(mix)} than {base}"
            if self.budget_excess > BUDGET_TOLERANCE:
                return f"{gain}, but send {self.budget_excess:.0%} more hellos than the budget."
            return f"{gain}."
        return f"Keep your timers: {self.policy} has no safe gain over {base}."

    @property
    def details(self) -> list[str]:
        """Give the gain on each kind of failure, and the worst case, as sentences."""
        mix, links, routers, _, worst, slowest = self.prediction
        if worst is None or slowest == worst.factor == 1:
            return []
        kinds = (
            ("over the mix of failures", mix),
            ("when a link fails", links),
            ("when a router fails", routers),
        )
        gains = ", ".join(f"{_change(gain)} {when}" for when, gain in kinds if gain is not None)
        labels = [self.topology.label(self.topology.nodes[each]) for each in worst.routers]
        failed = f"the link from {' to '.join(labels)}" if labels[1:] else f"router {labels[0]}"
        return [
            f"Predicted loss with these timers: {gains}.",
            f"The worst case is a failure of {failed}, which loses {_change(1 - worst.factor)}.",
            f"No repair takes more than {slowest:.2g} times as long as now."
            if slowest > 1
            else "No repair gets slower.",
        ]


def tune_map(
    topology: Topology,
    ports: Ports | None,
    policy: str | PolicySource,
    timers: Timers,
    demand: Demand | None = None,
    link_share: float = 0.7,
) -> Tuning:
    """Tune a map with these ports, or with wires. Parallel links share one port here."""
    ports = ports or Ports(RunMap(topology.without_parallel_links()))
    load = shortest_path_load(topology, demand)
    intervals = hello_intervals(topology, policy, timers, demand, ports=ports, load=load)
    slowing = np.zeros((len(topology.nodes),) * 2)
    for router, towards in enumerate(ports.towards):
        for neighbour, port in towards.items():
            slowing[neighbour, router] = intervals[router][port.number] / timers.hello
    stakes = Stakes.of(topology, load)
    prediction = predict(topology, stakes, slowing, link_share)
    name = policy if isinstance(policy, str) else policy.name
    return Tuning(topology, ports, name, timers, intervals, prediction, stakes, slowing)


def _change(reduction: float) -> str:
    return f"{abs(reduction):.{int(abs(reduction) < 0.1)}%} {'less' if reduction >= 0 else 'more'}"
