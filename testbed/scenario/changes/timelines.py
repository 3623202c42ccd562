"""Turns a scenario's timelines into events."""

import contextlib
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace

from analysis.record.conditions import MapReader, find_direction
from analysis.record.events import Alteration, Damage, Event, Failure
from testbed.scenario.settings import EventSettings, TimelineSettings
from topologies import InputError, Link, Topology


def with_added_links(topology: Topology, timelines: Sequence[TimelineSettings]) -> Topology:
    """Give the map the links that timelines add later, each at its median cost."""
    added: dict[tuple[int, int], None] = {}
    for timeline in timelines:
        with _naming(timeline):
            for pair in (p for step in timeline.events if step.action == "add" for p in step.links):
                a, b = sorted(map(topology.find, pair))
                if a == b:
                    raise InputError(f"a link cannot join {pair[0]!r} to itself")
                if b not in topology.ever.adjacency[a]:
                    added[a, b] = None
    if not added:
        return topology
    cost = statistics.median(link.cost for link in topology.ever.links)
    later_links = topology.later_links + tuple(Link(a, b, cost) for a, b in added)
    return replace(topology, later_links=later_links)


def timeline_failure(settings: TimelineSettings, topology: Topology, media: list[str]) -> Failure:
    steps = sorted(settings.events, key=lambda step: step.at)
    reader = MapReader(topology, media)
    damage = Damage(topology)
    events = []
    with _naming(settings):
        for step in steps:
            events.append(event := _event(step, step.at - steps[0].at, topology.ever, reader))
            for link, pair in zip(event.links, step.links, strict=True):
                if (link in damage.absent) != (event.action == "add"):
                    state = "is there already" if event.action == "add" else "is not there"
                    raise InputError(f"at {step.at:g} s the link {'~'.join(pair)} {state}")
            damage.apply(event)
    return Failure(settings.name, tuple(events))


def _event(step: EventSettings, at: float, topology: Topology, reader: MapReader) -> Event:
    if not (step.routers or step.links):
        raise InputError("an event names no routers and no links")
    named = [find_direction(topology, *pair) for pair in step.links]
    directions = named if step.one_way else [*named, *((b, a) for a, b in named)]
    alterations = [
        Alteration(*direction, key, value)
        for direction in directions
        for key, value in reader.numbers(direction, step.stated).items()
    ]
    return Event(
        at,
        step.action,
        tuple(map(topology.find, step.routers)),
        tuple(topology.adjacency[a][b] for a, b in named),
        tuple(a for a, _ in named) if step.one_way and step.action == "silence" else (),
        tuple(alterations),
    )


@contextlib.contextmanager
def _naming(timeline: TimelineSettings) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"timeline {timeline.name!r}: {error}") from None
