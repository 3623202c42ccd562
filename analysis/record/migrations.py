"""Works out what the plans of releases up to c61eec9 decided, as their manifests do not say."""

from dataclasses import replace

from analysis.network.events import Failure
from analysis.network.faults import CHANGE, RESTORABLE
from analysis.network.run_map import RunMap
from analysis.network.state import NetworkState
from analysis.network.targets import Target
from analysis.record.arms import Arm, Program
from analysis.record.scenario import StoredScenario
from topologies import Topology


def programs_of(scenario: StoredScenario, arms: list[Arm]) -> list[list[Program]]:
    def program(name: str) -> Program:
        if not (own := scenario.daemon.get(name)):
            return Program(name)
        return Program(own.like, own.program if own.like else name)

    def names(daemon: str) -> list[str]:
        own = scenario.daemon.get(daemon)
        return [*own.mix, *own.routers.values()] if own and own.mix else daemon.split("+")

    return [list(dict.fromkeys(map(program, names(arm.daemon)))) for arm in arms]


def link_failures_of(topology: Topology) -> list[Target]:
    """Their mix had each link once, also on a segment, and one with parallel ones split nothing."""
    numbers = range(len(topology.links))
    return [Target() if number in topology.doubled else Target((), (number,)) for number in numbers]


def with_faults_replaced(failure: Failure, run_map: RunMap) -> Failure:
    """Say in the events what those releases did: a second fault in one place ended the first."""
    if len(failure.events) == 1:
        return failure
    replacing = {action for action in RESTORABLE if action != CHANGE}
    state = NetworkState(run_map)
    events = []
    for event in failure.events:
        if event.action in replacing and not event.senders:
            ways = (way for number in event.links for way in run_map.links[number].directions)
            places = {*event.routers, *ways}
            there = {fault.action for fault in state.active if fault.place in places}
            ended = (there & replacing) - {event.action}
            event = event._replace(undoes=tuple(each for each in RESTORABLE if each in ended))
        state.apply(event)
        events.append(event)
    return replace(failure, events=tuple(events))
