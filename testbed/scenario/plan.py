"""A scenario applied to one map: everything that a back end needs, checked beforehand."""

import datetime
import math
import platform
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from agents.babel.config import Timers
from analysis.arrays import Floats
from analysis.loss.statistics import PILOT_REPEATS
from analysis.parallel import cores
from analysis.record import run_record
from analysis.record.events import Failure
from analysis.record.run_record import Arm, Trial
from analysis.tuning import HelloIntervals, daemon_policy, hello_intervals
from testbed.scenario.failures import plan_failures
from testbed.scenario.habits import Habits, as_ospf_allows, habits_of, is_plain_ospf
from testbed.scenario.phases import spread_trials
from testbed.scenario.settings import Scenario
from topologies import InputError, Topology

MAX_ROUTERS = {"mininet": 400, "sim": 1500}
MAX_TRIALS = 100_000
TINY_MAP = 30  # routers; such a repair is so short that other emulations hardly delay it
SMALL_MAP = 60


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    topology: Topology
    failures: list[Failure]
    trials: list[Trial]
    weights: Floats
    programs: dict[str, list[str]]  # by an arm's daemon, what each router runs
    given_intervals: list[HelloIntervals]  # by arm; empty for a router that chooses its own

    @property
    def arms(self) -> list[Arm]:
        return self.scenario.all_arms

    @property
    def timers(self) -> Timers:
        return self.scenario.timers.babel

    @property
    def window(self) -> float:
        """The seconds in which control traffic is counted, in whole update intervals.

        It holds three of the slowest hellos, or nine on lossy links, where traffic is bursty.
        """
        update, hellos = self.timers.update, 9 if self.scenario.links.loss else 3
        return self.scenario.window or update * math.ceil(hellos * self.timers.hello_max / update)

    def link_cost(self, link: int) -> int:
        """Return a link's configured cost. A wireless link starts as perfect, and is measured."""
        return 256 if self.scenario.links.wireless else self.topology.babel_costs[link]

    def link_loss(self, link: int) -> float:
        loss = self.scenario.links.loss
        if loss == "etx":  # the loss, each way, that makes the map's cost a link's ETX
            return 1 - 1 / math.sqrt(max(self.topology.links[link].cost, 1))
        return loss

    @property
    def is_small(self) -> bool:
        """Whether computing load centrality is so light that others may be timed meanwhile."""
        return len(self.topology.nodes) <= SMALL_MAP

    def habits(self, arm: int) -> Habits:
        return habits_of(self.scenario, self.programs[self.arms[arm].daemon])

    def repeat_of(self, trial: Trial) -> int:
        return trial.number // len(self.failures)

    def experiment(self) -> dict[str, Any]:
        """The part of the manifest that must be equal for a run to be resumed."""
        return {
            "scenario": self.scenario.model_dump(mode="json") | {"maps": [self.topology.name]},
            "topology": self.topology.to_dict(),
            "traffic_weights": self.weights.tolist(),
            "arms": [arm._asdict() for arm in self.arms],
            "failures": [failure.to_dict() for failure in self.failures],
        }

    def manifest(self) -> dict[str, Any]:
        packages = ("loadmesh", "mininet", "pyroute2", "networkx", "numpy", "topohub")
        return {
            "format": run_record.FORMAT,
            "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "versions": {"python": platform.python_version()} | {p: version(p) for p in packages},
            "host": {"kernel": platform.release(), "machine": platform.machine(), "cores": cores()},
            **self.experiment(),
            "trials": [trial._asdict() for trial in self.trials],
        }


def make_plan(scenario: Scenario, whole_map: Topology) -> Plan:
    topology = whole_map.largest_component()
    size, limit = len(topology.nodes), MAX_ROUTERS[scenario.backend]
    if size > limit:
        way_out = "; use --backend sim" if size <= MAX_ROUTERS["sim"] else ""
        raise InputError(
            f"{topology.name} has {size:,} routers, and the {scenario.backend} back end "
            f"takes {limit:,} at most{way_out}"
        )
    failures = plan_failures(scenario, topology)
    repeats = max(scenario.repeats, PILOT_REPEATS) if scenario.margin else scenario.repeats
    if len(failures) * repeats > MAX_TRIALS:
        raise InputError(f"that is more than the limit of {MAX_TRIALS:,} trials an arm")
    weights = np.ones(size)
    for name, weight in scenario.traffic_weights.items():
        weights[topology.find(name)] = weight
    programs = {arm.daemon: _place(scenario, topology, arm.daemon) for arm in scenario.all_arms}
    trials = spread_trials(len(failures), range(repeats), scenario.seed)
    given = [
        _given_intervals(scenario, topology, weights, arm, programs[arm.daemon])
        for arm in scenario.all_arms
    ]
    return Plan(scenario, topology, failures, trials, weights, programs, given)


def _given_intervals(
    scenario: Scenario, topology: Topology, weights: Floats, arm: Arm, programs: list[str]
) -> HelloIntervals:
    """Work out from the map the intervals of the routers that will not choose their own."""
    offline = daemon_policy(arm.policy) != arm.policy
    told = {r for r, program in enumerate(programs) if offline or program != "loadmesh"}
    if not told:
        return [{} for _ in programs]
    intervals = hello_intervals(topology, arm.policy, scenario.timers.babel, weights, told)
    if all(is_plain_ospf(scenario, program) for program in programs):
        intervals = as_ospf_allows(intervals)
    return [links if router in told else {} for router, links in enumerate(intervals)]


def _place(scenario: Scenario, topology: Topology, daemon: str) -> list[str]:
    mix = scenario.programs(daemon)
    programs = [mix[router % len(mix)] for router in range(len(topology.nodes))]
    if daemon in scenario.daemon:
        for name, program in scenario.daemon[daemon].routers.items():
            programs[topology.find(name)] = program
    return programs
