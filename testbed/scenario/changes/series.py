"""Replays snapshots of one network, in which routers keep their ids, as a single trial."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import replace

from analysis.record.conditions import link_conditions
from analysis.record.events import Alteration, Event, Failure
from testbed.scenario.settings import Scenario
from topologies import InputError, Link, Topology
from topologies.link_marks import SEGMENT

_CHANGEABLE = ("loss", "delay")


def merged(snapshots: Sequence[Topology]) -> Topology:
    """Make one map of all routers. What only later snapshots have is in its `later_links`."""
    first, *others = snapshots
    if not others:
        return first
    if strangers := [each for each in others if first.index.keys().isdisjoint(each.nodes)]:
        raise InputError(f"series: {strangers[0].name} shares no router with {first.name}")
    nodes = tuple(dict.fromkeys(node for each in snapshots for node in each.nodes))
    whole = replace(first, nodes=nodes)
    costs = ChainMap(*(_costs(each, whole) for each in snapshots))
    later = sorted(costs.keys() - costs.maps[0].keys())
    return replace(
        whole,
        later_links=tuple(Link(*pair, costs[pair]) for pair in later),
        gateways=tuple(dict.fromkeys(node for each in snapshots for node in each.gateways)),
        labels=dict(ChainMap(*(each.labels for each in snapshots))),
        positions=dict(ChainMap(*(each.positions for each in snapshots))),
        media=dict(ChainMap(*(each.media for each in snapshots))),
        qualities=dict(ChainMap(*(each.qualities for each in snapshots))),
    )


def series_failure(
    scenario: Scenario, topology: Topology, media: list[str], snapshots: Sequence[Topology]
) -> Failure:
    """Make the events that lead from each snapshot to the next. The first is the state at rest."""
    step = scenario.mobility.step if scenario.mobility else scenario.series or 0.0
    state = topology.ever
    present = set(range(len(topology.links)))
    settings = scenario.links.model_dump()
    conditions = link_conditions(settings, state, media)
    events = []
    # The links that complete a segment are in no snapshot, and are always there.
    listed = {pair for snapshot in snapshots for pair in _costs(snapshot, state)}
    implied = {
        number
        for number, (a, b, _) in enumerate(state.links)
        if media[number].startswith(SEGMENT) and (a, b) not in listed
    }
    for number, snapshot in enumerate(snapshots[1:]):
        costs = _costs(snapshot, state)
        before = conditions
        was_present = present
        state = replace(
            state,
            links=tuple(Link(a, b, costs.get((a, b), cost)) for a, b, cost in state.links),
            positions=state.positions | snapshot.positions,
            qualities=state.qualities | snapshot.qualities,
        )
        conditions = link_conditions(settings, state, media)
        present = {state.adjacency[a][b] for a, b in costs} | implied
        alterations = [
            Alteration(*direction, key, getattr(new, key))
            for direction, new in conditions.items()
            for key in _CHANGEABLE
            if getattr(new, key) != getattr(before[direction], key)
        ]
        added = sorted(present - was_present)
        removed = sorted(was_present - present)
        events.append(Event(number * step, "add", (), tuple(added), (), tuple(alterations)))
        events += [Event(number * step, "remove", (), tuple(removed))] if removed else []
    events.append(Event((len(snapshots) - 1) * step, "change"))  # the last one lasts as long
    return Failure("movement" if scenario.mobility else "series", tuple(events))


def _costs(snapshot: Topology, whole: Topology) -> dict[tuple[int, int], float]:
    """Return a snapshot's link costs, by the positions that their ends have in the whole map."""
    places = [whole.index.get(node, -1) for node in snapshot.nodes]
    ends = [(sorted((places[a], places[b])), cost) for a, b, cost in snapshot.links]
    return {(a, b): cost for (a, b), cost in ends if a >= 0}
