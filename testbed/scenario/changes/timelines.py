"""Turns a scenario's timelines into events."""

import contextlib
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace

from analysis.network.events import Alteration, Event, Failure
from analysis.network.faults import ACTIONS, ADD, REMOVE, restorable
from analysis.network.hops import reverse
from analysis.network.link_plan import MapReader
from analysis.network.run_map import RunMap
from analysis.network.state import NetworkState
from analysis.network.targets import Targets
from testbed.scenario.settings import EventSettings, TimelineSettings
from topologies import InputError, Link, Topology


def with_added_links(topology: Topology, timelines: Sequence[TimelineSettings]) -> Topology:
    """Give the map the links that timelines add later, each at its median cost."""
    added: dict[tuple[int, int], None] = {}
    for timeline in timelines:
        adding = [step for step in timeline.events if ACTIONS[step.action] == ADD]
        with _naming(timeline):
            for pair in (pair for step in adding for pair in step.links):
                a, b = sorted(Targets(RunMap(topology)).ends(*pair))
                if a == b:
                    raise InputError(f"a link cannot join {pair[0]!r} to itself")
                if b not in topology.ever.adjacency[a]:
                    added[a, b] = None
    if not added:
        return topology
    cost = statistics.median(link.cost for link in topology.ever.links)
    later_links = topology.later_links + tuple(Link(a, b, cost) for a, b in added)
    return replace(topology, later_links=later_links)


def timeline_failure(settings: TimelineSettings, run_map: RunMap) -> Failure:
    steps = sorted(settings.events, key=lambda step: step.at)
    maker = _EventMaker(run_map)
    with _naming(settings):
        return Failure(settings.name, tuple(maker.play(each, steps[0].at) for each in steps))


class _EventMaker:
    """Makes a timeline's events in turn, and checks each against the state that it meets."""

    def __init__(self, run_map: RunMap) -> None:
        self._map = run_map
        self._reader = MapReader(run_map)
        self._targets = Targets(run_map)
        self._state = NetworkState(run_map)

    def play(self, step: EventSettings, start: float) -> Event:
        if not (step.routers or step.links):
            raise InputError("an event names no routers and no links")
        action = ACTIONS[step.action]
        absent = set(self._state.places_with(REMOVE))
        named = []
        for pair in step.links:
            ways = self._targets.directions(*pair, ever=True)
            if not (fitting := [way for way in ways if (way in absent) == (action == ADD)]):
                state = "is there already" if action == ADD else "is not there"
                raise InputError(f"at {step.at:g} s the link {'~'.join(pair)} {state}")
            named += fitting
        alterations = [
            Alteration(*direction, key, value)
            for direction in (named if step.one_way else [*named, *map(reverse, named)])
            for key, value in self._reader.numbers(direction, step.stated).items()
        ]
        event = Event(
            step.at - start,
            action,
            routers=tuple(map(self._map.topology.find, step.routers)),
            links=tuple(self._map.exits[router][hop] for router, hop in named),
            senders=tuple(router for router, _ in named if step.one_way and not alterations),
            alterations=tuple(alterations),
            undoes=(restorable(step.fault),) if step.fault else (),
        )
        self._state.apply(event)
        return event


@contextlib.contextmanager
def _naming(timeline: TimelineSettings) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"timeline {timeline.name!r}: {error}") from None
