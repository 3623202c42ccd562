"""Reads a run's manifest into types, and checks that its pieces fit together."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from agents.babel.config import MAX_DESTINATIONS
from analysis.arrays import Floats
from analysis.network.conditions import Conditions
from analysis.network.demand import Demand
from analysis.network.events import Failure
from analysis.network.families import family_named
from analysis.network.hops import Direction
from analysis.network.link_plan import LinkPlan, link_conditions
from analysis.network.run_map import RunMap
from analysis.network.targets import Target, Targets
from analysis.record import migrations
from analysis.record.arms import Arm, Program, Trial
from analysis.record.scenario import StoredScenario
from analysis.record.storage import DamagedError
from analysis.record.stored import Stored
from topologies import Topology

MANIFEST = "manifest.json"


class Decisions(Stored):
    """What the plan made of the scenario, so that the analysis need not work it out again.

    Attributes:
        programs: By arm, the different programs that its routers run.
        conditions: The different conditions that links have at first, each without its defaults.
        directions: For each direction of each link, the position of its own among those.
        prefixes: By router, the further prefixes whose routes are recorded; empty for none.
    """

    programs: list[list[Program]]
    conditions: list[dict[str, Any]]
    directions: list[int]
    prefixes: list[Annotated[int, Field(ge=0, le=MAX_DESTINATIONS)]] = []

    @classmethod
    def made(cls, programs: list[list[Program]], links: LinkPlan) -> Self:
        places: dict[Conditions, int] = {}
        ways = _directions(links.map)
        directions = [places.setdefault(links.conditions[way], len(places)) for way in ways]
        usual = Conditions()._asdict()
        stated = [{k: v for k, v in c._asdict().items() if v != usual[k]} for c in places]
        prefixes = links.map.prefixes if links.map.destinations.has_further else []
        return cls(programs=programs, conditions=stated, directions=directions, prefixes=prefixes)

    def conditions_on(self, run_map: RunMap) -> dict[Direction, Conditions]:
        listed = [Conditions(**each) for each in self.conditions]
        ways = zip(_directions(run_map), self.directions, strict=True)
        return {direction: listed[place] for direction, place in ways}


class _Machine(Stored):
    kernel: str
    cores: int


class _Versions(Stored):
    loadmesh: str


class _Fields(Stored):
    format: int
    created: str
    versions: _Versions
    host: _Machine
    scenario: StoredScenario
    topology: dict[str, Any]
    traffic_weights: list[float]
    arms: list[Arm]
    failures: list[dict[str, Any]]
    trials: list[Trial]
    media: list[str] = []
    point_to_point_arms: list[int] = []
    traffic: dict[str, Any] | None = None
    plan: Decisions | None = None


@dataclass(frozen=True)
class Manifest:
    """An experiment as it was planned.

    Attributes:
        link_failures: All that can fail alone beside the routers, of which a mix is a sample.
        weights: What each router sends to each other one.
        point_to_point_arms: The arms that had a port for each neighbour, even on shared media.
    """

    created: str
    version: str
    kernel: str
    cores: int
    scenario: StoredScenario
    topology: Topology
    links: LinkPlan
    link_failures: list[Target]
    weights: Floats
    demand: Demand | None
    arms: list[Arm]
    programs: list[list[Program]]
    point_to_point_arms: list[int]
    failures: list[Failure]
    trials: list[Trial]

    def with_arms_in(self, order: list[int]) -> "Manifest":
        return replace(
            self,
            arms=[self.arms[arm] for arm in order],
            programs=[self.programs[arm] for arm in order],
            point_to_point_arms=[
                place for place, arm in enumerate(order) if arm in self.point_to_point_arms
            ],
        )


def read_manifest(document: dict[str, Any], path: Path) -> Manifest:
    fields = _Fields.of(document, path)
    try:
        return _assemble(fields)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise DamagedError(path, error if type(error) is ValueError else repr(error)) from None


def _assemble(fields: _Fields) -> Manifest:
    as_mapped = Topology.from_dict(fields.topology)
    size = len(as_mapped.nodes)
    _require_below(size, "router", (end for link in as_mapped.ever.links for end in link[:2]))
    is_merged = fields.scenario.links.parallel == "merged"
    prefixes = fields.plan.prefixes if fields.plan else []
    if len(prefixes) not in (0, size) or sum(prefixes) > MAX_DESTINATIONS:
        raise ValueError("its prefixes do not fit its routers")
    topology = as_mapped.without_parallel_links() if is_merged else as_mapped
    family = family_named(fields.scenario.family, fields.scenario.addresses)
    run_map = RunMap(topology, fields.media, prefixes, family)
    failures = [Failure.from_dict(each) for each in fields.failures]
    _check_failures(failures, run_map)
    _check_trials(fields.trials, len(failures))
    if fields.plan:
        programs = fields.plan.programs
        conditions = fields.plan.conditions_on(run_map)
        link_failures = Targets(run_map).link_failures
    else:
        programs = migrations.programs_of(fields.scenario, fields.arms)
        conditions = link_conditions(fields.scenario.links, run_map)
        link_failures = migrations.link_failures_of(as_mapped)
        failures = [migrations.with_faults_replaced(each, run_map) for each in failures]
    if len(programs) != len(fields.arms) or len(fields.traffic_weights) != size:
        raise ValueError("its lists by arm or by router have the wrong length")
    return Manifest(
        created=fields.created,
        version=fields.versions.loadmesh,
        kernel=fields.host.kernel,
        cores=fields.host.cores,
        scenario=fields.scenario,
        topology=run_map.topology,
        links=LinkPlan.of(run_map, conditions, failures),
        link_failures=link_failures,
        weights=np.array(fields.traffic_weights, np.float64),
        demand=_demand(fields.traffic, size),
        arms=fields.arms,
        programs=programs,
        point_to_point_arms=fields.point_to_point_arms,
        failures=failures,
        trials=fields.trials,
    )


def _demand(traffic: dict[str, Any] | None, size: int) -> Demand | None:
    if not traffic:
        return None
    demand = Demand.from_dict(size, traffic)
    _require_below(size, "gateway", demand.gateways)
    return demand


def _check_failures(failures: list[Failure], run_map: RunMap) -> None:
    if not all(failure.events for failure in failures):
        raise ValueError("a failure has no events")
    for event in (event for failure in failures for event in failure.events):
        _require_below(run_map.size, "router", (*event.routers, *event.senders))
        _require_below(len(run_map.links), "link", event.links)
        if len(event.senders) not in (0, len(event.links)):
            raise ValueError("an event has not one sender for each of its links")


def _check_trials(trials: list[Trial], failures: int) -> None:
    _require_below(failures, "failure", (trial.failure for trial in trials))
    if any(trial.number != place for place, trial in enumerate(trials)):
        raise ValueError("its trials are not numbered in order")
    if trials and len(trials) % failures:
        raise ValueError("its failures have not equally many trials")


def _require_below(count: int, what: str, numbers: Iterable[int]) -> None:
    for number in numbers:
        if type(number) is not int or not 0 <= number < count:
            raise ValueError(f"it names the {what} {number!r:.20}, of {count}")


def _directions(run_map: RunMap) -> list[Direction]:
    return [direction for link in run_map.links for direction in link.directions]
