"""A scenario applied to one map: everything that a back end needs, checked beforehand."""

import datetime
import math
import platform
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from agents.babel.config import Timers
from agents.policies.source import PolicySource
from analysis.arrays import Floats
from analysis.loss.statistics import PILOT_REPEATS
from analysis.network.conditions import ETHERNET_HEADER
from analysis.network.demand import Demand, names_a_file, names_gateways, read_demand
from analysis.network.events import Failure
from analysis.network.families import IPV4, MAX_IPV4_LINKS
from analysis.network.hops import reverse
from analysis.network.link_plan import LinkPlan, link_conditions
from analysis.network.ports import PERFECT_RADIO, Port, Ports
from analysis.network.run_map import RunMap
from analysis.parallel import cores
from analysis.record import formats
from analysis.record.arms import Arm, Program, Trial, daemons_by_router
from analysis.record.manifest import Decisions
from analysis.record.parts import Promises
from analysis.tuning.intervals import HelloIntervals, hello_intervals, is_offline
from testbed.scenario.builds import build_digests
from testbed.scenario.capacities import with_queues
from testbed.scenario.changes.mobility import moving_routers
from testbed.scenario.changes.series import merged, series_failure
from testbed.scenario.changes.timelines import timeline_failure, with_added_links
from testbed.scenario.daemon_settings import ProcessSettings
from testbed.scenario.failures import check_events, plan_failures
from testbed.scenario.followed import as_run
from testbed.scenario.habits import Habits, habits_of, in_whole_seconds, needs_whole_seconds
from testbed.scenario.media import lay_links
from testbed.scenario.own_files import file_for
from testbed.scenario.phases import spread_trials
from testbed.scenario.prefixes import count_prefixes
from testbed.scenario.settings import Scenario
from testbed.scenario.slowdown import choose_slowdown
from testbed.scenario.versions import software_for
from testbed.scenario.window import seconds_at_rest
from topologies import InputError, Topology
from topologies.link_marks import RADIO

MAX_ROUTERS = {"mininet": 1000, "sim": 1500}
MAX_TRIALS = 100_000
TINY_MAP = 30  # routers; such a repair is so short that other emulations hardly delay it
SMALL_MAP = 60
LARGE_MAP = 300  # a simulation of more routers saves memory at some cost in time
_MOST_RETURNS = 24
_CALM_UPDATES = 3
_TIMEOUTS_WATCHED = 10  # Babel routers remember a source for three minutes, which this outlasts.


class ConfiguredPort(NamedTuple):
    """A port, with what its daemon is told about it."""

    port: Port
    cost: int
    wireless: bool
    hello: float | None  # if the router does not choose its own


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    topology: Topology
    failures: list[Failure]
    trials: list[Trial]
    weights: Floats
    programs: dict[str, list[str]]  # by an arm's daemon, what each router runs
    links: LinkPlan
    demand: Demand | None

    @property
    def arms(self) -> list[Arm]:
        return self.scenario.all_arms

    @property
    def timers(self) -> Timers:
        return self.scenario.timers.babel

    @cached_property
    def arm_timers(self) -> list[Timers]:
        return self.scenario.arm_timers

    @property
    def gateways(self) -> tuple[int, ...]:
        return self.demand.gateways if self.demand else ()

    @property
    def all_paths(self) -> Demand:
        """Every route that must work, each counted once."""
        return Demand.between_all(np.ones(len(self.weights)), self.gateways)

    @cached_property
    def counted_demand(self) -> Demand:
        """The traffic that the routers are told of, and that the policies go by."""
        return self.demand.relative() if self.demand else Demand.between_all(self.weights)

    @cached_property
    def may_fill_links(self) -> bool:
        """Whether the test packets could be more than some link's rate lets through."""
        bits = self.scenario.probes * 8 * (ETHERNET_HEADER + self.test_packet)
        return any(each.rate and each.rate < bits for each in self.links.all_conditions)

    @cached_property
    def test_packet(self) -> int:
        return self.links.test_packet(self.scenario.links.packet_size)

    @cached_property
    def window(self) -> float:
        """The seconds in which the network is measured at rest, in whole update intervals."""
        update = max(timers.update for timers in self.arm_timers)
        wanted = seconds_at_rest(self.scenario, self.links)
        return self.scenario.window or update * math.ceil(wanted / update)

    def shortest_trial(self, failure: Failure) -> float:
        """Where links go on losing packets, every arm is watched for equally long."""
        is_lossy = self._stays_lossy(failure)
        return failure.events[-1].at + self.scenario.least_watch if is_lossy else 0.0

    def shortest_dumping(self, failure: Failure) -> float:
        """Return for how long tables must be dumped, even if no path is broken.

        A router that has failed but still forwards breaks none until its neighbours give up on it.
        """
        state = self.links.state(after=failure.events)
        is_hidden = any(map(state.forwards, state.failed_routers))
        return failure.events[-1].at + self.scenario.least_watch if is_hidden else 0.0

    def watches_return(self, trial: Trial) -> bool:
        """A return takes longer than its failure, so only some of the first repeat are watched."""
        if self.scenario.measure == "loss":
            return False
        every = math.ceil(len(self.failures) / _MOST_RETURNS)
        is_chosen = trial.number < len(self.failures) and trial.number % every == every // 2
        return is_chosen and not (self.failures[trial.failure].alters_map or self.scenario.rules)

    def follows_up(self, arm: int, trial: Trial) -> bool:
        """Once an arm is enough to see what follows a repair, and each time costs seconds."""
        scenario = self.scenario
        is_asked = self.habits(arm).ours if scenario.rules else trial.number == 0
        return bool(is_asked or scenario.abc) and scenario.measure == "all"

    def computes_load(self, arm: int, router: int) -> bool:
        """Whether a router runs our daemon with its extension for load centrality."""
        own = self.arms[arm]
        is_used = own.tunes and not is_offline(own.policy)
        is_able = self.scenario.like(self.programs[own.daemon][router]) == "loadmesh"
        return is_able and (is_used or self.scenario.measure == "all")

    def promises(self, arm: int, failure: Failure) -> Promises:
        scenario = self.scenario
        habits = self.habits(arm)
        calm = max(_CALM_UPDATES * self.arm_timers[arm].update, scenario.least_watch, habits.settle)
        programs = set(self.programs[self.arms[arm].daemon])
        all_compute_load = all(scenario.like(each) == "loadmesh" for each in programs)
        return Promises(
            heal_within=scenario.timeout,
            longest_watch=_TIMEOUTS_WATCHED * max(scenario.timeout, 2 * calm),
            calm_seconds=calm,
            rests=not self._stays_lossy(failure),
            is_loop_free=habits.hellos == ("babel",),
            has_exact_load=all_compute_load and not scenario.measured_weights,
        )

    @cached_property
    def ports(self) -> list[Ports]:
        """Each arm's ports."""
        aparts = [self.habits(arm).point_to_point for arm in range(len(self.arms))]
        return [Ports(self.links.map, apart=apart) for apart in aparts]

    @cached_property
    def slowdown(self) -> float:
        """The real seconds that one of the network's takes."""
        programs = {program for placed in self.programs.values() for program in placed}
        return choose_slowdown(self.scenario, self.topology, programs)

    @cached_property
    def given_intervals(self) -> list[HelloIntervals]:
        """By arm, the intervals from the map; empty for a router that chooses its own."""
        return [self._intervals_from_map(arm) for arm in range(len(self.arms))]

    def interfaces(self, arm: int, router: int) -> list[ConfiguredPort]:
        """A wireless link starts as perfect, and is measured. OSPF cannot, and gets the map's.

        OSPF is told what it costs to send on an interface, and Babel what it costs to be sent to.
        """
        interfaces = []
        is_babel = not self.habits(arm).point_to_point
        for port in self.ports[arm].of[router]:
            wireless = is_babel and (self.scenario.links.wireless or port.medium == RADIO)
            outwards = router, port.number
            mapped = self.links.map.cost(reverse(outwards) if is_babel else outwards)
            hello = self.given_intervals[arm][router].get(port.number)
            interfaces.append(
                ConfiguredPort(port, PERFECT_RADIO if wireless else mapped, wireless, hello)
            )
        return interfaces

    @cached_property
    def may_fall_silent(self) -> set[int]:
        """The links that a failure silences. With none planned, as in the shell, any may be."""
        run_map = self.links.map
        links = set(range(len(run_map.links)))
        if not self.failures:
            return links
        links.difference_update(run_map.first_links)
        for event in (event for failure in self.failures for event in failure.events):
            if event.action.blocks_frames and not event.action.takes_carrier:
                links.update(event.links, *(run_map.exits[r].values() for r in event.routers))
        return links

    @cached_property
    def may_change_carriers(self) -> bool:
        """Whether an interface may go down. With no failure planned, as in the shell, any may."""
        actions = {event.action for failure in self.failures for event in failure.events}
        return not actions or any(action.takes_carrier for action in actions)

    def measures_links(self, arm: int) -> bool:
        """Whether routers judge their links by a record of hellos, which takes time to fill."""
        routers = range(len(self.topology.nodes))
        is_timed = bool(self.scenario.links.max_rtt_penalty)
        return is_timed or any(each.wireless for r in routers for each in self.interfaces(arm, r))

    @property
    def is_small(self) -> bool:
        """Whether computing load centrality is so light that others may be timed meanwhile."""
        return len(self.topology.nodes) <= SMALL_MAP

    def configuration_of(self, process: ProcessSettings, router: int) -> str:
        """Return a router's own file if it has one, and else the template for all."""
        if not process.configs:
            return process.config
        if file := file_for(self.topology.nodes[router], process.configs, self.topology):
            return process.configs[file]
        if not process.config:
            label = self.topology.label(self.topology.nodes[router])
            raise InputError(f"config_folder has no file for router {label}, such as {label}.conf")
        return process.config

    def policy(self, arm: int) -> str | PolicySource:
        return self.scenario.policy(self.arms[arm].policy)

    def habits(self, arm: int) -> Habits:
        return self._habits[arm]

    def repeat_of(self, trial: Trial) -> int:
        return trial.number // len(self.failures)

    def experiment(self) -> dict[str, Any]:
        """The part of the manifest that must be equal for a run to be resumed."""
        traffic = self.scenario.traffic
        if traffic and names_a_file(traffic):
            traffic = PurePath(traffic).name
        names = {"maps": [self.topology.name], "traffic": traffic}
        return {
            "scenario": self.scenario.model_dump(mode="json") | names,
            "topology": self.topology.to_dict(),
            "traffic_weights": self.weights.tolist(),
            "arms": [arm.to_dict() for arm in self.arms],
            "failures": [failure.to_dict() for failure in self.failures],
            **({"builds": builds} if (builds := build_digests(self.scenario)) else {}),
            **self._beyond_format_1(),
        }

    def manifest(self) -> dict[str, Any]:
        scenario = self.scenario
        sources = map(PolicySource._make, scenario.policy_sources.items())
        digests = {source.name: source.digest for source in sources}
        return {
            "format": formats.oldest_format(
                scenario.links, self.links, self.failures, self.demand, self.arms, scenario.measure
            ),
            "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "versions": software_for([scenario]),
            "host": {"kernel": platform.release(), "machine": platform.machine(), "cores": cores()},
            **self.experiment(),
            **({"policy_digests": digests} if digests else {}),
            "plan": Decisions.made(self._programs_by_arm(), self.links).model_dump(mode="json"),
            "trials": [trial._asdict() for trial in self.trials],
        }

    @cached_property
    def _habits(self) -> list[Habits]:
        return [habits_of(self.scenario, self.programs[arm.daemon]) for arm in self.arms]

    def _stays_lossy(self, failure: Failure) -> bool:
        return self.links.are_unreliable or self.links.are_spoilt_by(failure) or self.may_fill_links

    def _programs_by_arm(self) -> list[list[Program]]:
        def program(name: str) -> Program:
            like = self.scenario.like(name)
            return Program(like, self.scenario.build(name) if like else name)

        return [list(dict.fromkeys(map(program, self.programs[arm.daemon]))) for arm in self.arms]

    def _beyond_format_1(self) -> dict[str, Any]:
        """The parts of the manifest without which a reader would misread this run."""
        if not formats.needs_format_2(self.links, self.failures, self.demand):
            return {}
        return {
            "media": self.links.map.media,
            "point_to_point_arms": [
                a for a, each in enumerate(self._habits) if each.point_to_point
            ],
            "traffic": self.demand and self.demand.to_dict(),
        }

    def _intervals_from_map(self, arm: int) -> HelloIntervals:
        programs = self.programs[self.arms[arm].daemon]
        policy = self.policy(arm)
        offline = is_offline(policy)
        like = self.scenario.like
        told = {r for r, program in enumerate(programs) if offline or like(program) != "loadmesh"}
        if not told and isinstance(policy, str):
            return [{} for _ in programs]
        # A user's policy is tried on the map anyway, so that most faults show before a boot.
        demand = self.counted_demand
        ports = self.ports[arm]
        timers = self.arm_timers[arm]
        intervals = hello_intervals(self.topology, policy, timers, demand, told or None, ports)
        if all(needs_whole_seconds(self.scenario, program) for program in programs):
            intervals = in_whole_seconds(intervals)
        return [links if router in told else {} for router, links in enumerate(intervals)]


def make_plan(scenario: Scenario, whole_map: Topology, later_maps: Sequence[Topology] = ()) -> Plan:
    """Apply a scenario to a map. In a series, `later_maps` are the snapshots that follow it."""
    snapshots = [whole_map, *later_maps]
    if scenario.mobility:
        _check_size(scenario, whole_map)
        snapshots = moving_routers(whole_map, scenario.mobility, scenario.seed)
    topology = with_added_links(merged(snapshots).largest_component(), scenario.timelines)
    _check_size(scenario, topology)
    topology = as_run(topology, has_gateways=names_gateways(scenario.traffic or ""))
    run_map = lay_links(topology, scenario.links)
    topology = run_map.topology
    prefixes = count_prefixes(scenario, topology, MAX_ROUTERS[scenario.backend])
    run_map = RunMap(topology, run_map.media, prefixes, scenario.address_family)
    if run_map.family == IPV4 and len(run_map.links) > MAX_IPV4_LINKS:
        raise InputError(f"{topology.name} has over {MAX_IPV4_LINKS:,} links, the limit for IPv4")
    weights = _weights(scenario, topology)
    demand = None
    if scenario.traffic:
        demand = read_demand(scenario.traffic, topology, weights, whole_map, scenario.encoding)
    conditions = with_queues(link_conditions(scenario.links, run_map), scenario, run_map, demand)
    failures = plan_failures(scenario, run_map, demand, conditions)
    failures += [timeline_failure(each, run_map) for each in scenario.timelines]
    failures += [series_failure(scenario, run_map, snapshots)] if snapshots[1:] else []
    for failure in failures:
        check_events(failure, run_map)
    repeats = max(scenario.repeats, PILOT_REPEATS) if scenario.margin else scenario.repeats
    if len(failures) * repeats > MAX_TRIALS:
        raise InputError(f"that is more than the limit of {MAX_TRIALS:,} trials an arm")
    programs = place_programs(scenario, topology)
    trials = spread_trials(len(failures), range(repeats), scenario.seed)
    links = LinkPlan.of(run_map, conditions, failures)
    plan = Plan(scenario, topology, failures, trials, weights, programs, links, demand)
    # What cannot be had is refused before anything runs.
    _ = plan.given_intervals, plan.slowdown
    _check_own_files(plan)
    return plan


def _check_own_files(plan: Plan) -> None:
    for placed in plan.programs.values():
        for router, program in enumerate(placed):
            template = plan.scenario.daemon.get(program)
            for process in template.processes if template else ():
                try:
                    plan.configuration_of(process, router)
                except InputError as error:
                    raise InputError(f"daemon.{program}: {error}") from None


def _weights(scenario: Scenario, topology: Topology) -> Floats:
    weights = np.ones(len(topology.nodes))
    for name, weight in scenario.traffic_weights.items():
        weights[topology.find(name)] = weight
    return weights


def _check_size(scenario: Scenario, topology: Topology) -> None:
    size = len(topology.nodes)
    limit = MAX_ROUTERS[scenario.backend]
    if size > limit:
        way_out = "; use --backend sim" if size <= MAX_ROUTERS["sim"] else ""
        raise InputError(
            f"{topology.name} has {size:,} routers, and the {scenario.backend} back end "
            f"takes {limit:,} at most{way_out}"
        )


def place_programs(scenario: Scenario, topology: Topology) -> dict[str, list[str]]:
    """List what each router runs, by the daemon of an arm."""
    daemons = (arm.daemon for arm in scenario.all_arms)
    return {each: daemons_by_router(each, scenario.daemon.get(each), topology) for each in daemons}
