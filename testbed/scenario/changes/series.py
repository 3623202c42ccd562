"""Replays snapshots of one network, in which routers keep their ids, as a single trial."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import replace

from analysis.network.events import Alteration, Event, Failure
from analysis.network.faults import ADD, CHANGE, REMOVE
from analysis.network.link_plan import link_conditions
from analysis.network.run_map import RunMap
from testbed.scenario.settings import Scenario
from topologies import InputError, Link, Topology
from topologies.link_marks import SEGMENT, WIRE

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
    links = _links_of(first, whole)
    at_first = list(links)
    for snapshot in others:
        for ends, link in _links_of(snapshot, whole).items():
            links[ends] = _with_missing_marks(links.get(ends, link), link)
    return replace(
        whole,
        links=tuple(links[ends] for ends in at_first),
        later_links=tuple(links[ends] for ends in sorted(links.keys() - at_first)),
        gateways=tuple(dict.fromkeys(node for each in snapshots for node in each.gateways)),
        labels=dict(ChainMap(*(each.labels for each in snapshots))),
        positions=dict(ChainMap(*(each.positions for each in snapshots))),
    )


def series_failure(scenario: Scenario, run_map: RunMap, snapshots: Sequence[Topology]) -> Failure:
    """Make the events that lead from each snapshot to the next. The first is the state at rest."""
    step = scenario.mobility.step if scenario.mobility else scenario.series or 0.0
    media = run_map.media
    latest = run_map.topology.ever
    present = set(run_map.first_links)
    conditions = link_conditions(scenario.links, run_map)
    events = []
    links_by_snapshot = [_links_of(snapshot, latest) for snapshot in snapshots]
    # The links that complete a segment are in no snapshot, and are always there.
    listed = {ends for links in links_by_snapshot for ends in links}
    implied = {
        number
        for number, link in enumerate(run_map.links)
        if link.medium.startswith(SEGMENT) and link[:2] not in listed
    }
    for number, snapshot in enumerate(snapshots[1:]):
        links = links_by_snapshot[number + 1]
        before = conditions
        was_present = present
        latest = replace(
            latest,
            links=tuple(_with_missing_marks(links.get(k[:2], k), k) for k in latest.links),
            positions=latest.positions | snapshot.positions,
        )
        conditions = link_conditions(scenario.links, RunMap(latest, media))
        present = {latest.adjacency[a][b] for a, b in links} | implied
        alterations = tuple(
            Alteration(*direction, key, getattr(new, key))
            for direction, new in conditions.items()
            for key in _CHANGEABLE
            if getattr(new, key) != getattr(before[direction], key)
        )
        added = tuple(sorted(present - was_present))
        events.append(Event(number * step, ADD, links=added, alterations=alterations))
        if removed := tuple(sorted(was_present - present)):
            events.append(Event(number * step, REMOVE, links=removed))
    # This event changes nothing. It makes the last snapshot last as long as the others.
    events.append(Event((len(snapshots) - 1) * step, CHANGE))
    return Failure("movement" if scenario.mobility else "series", tuple(events))


def _links_of(snapshot: Topology, whole: Topology) -> dict[tuple[int, int], Link]:
    """Return a snapshot's links, by the positions that their ends have in the whole map.

    Parallel links count as one, as nothing tells which is which in the next snapshot.
    """
    places = [whole.index.get(node, -1) for node in snapshot.nodes]
    moved = (link.merged().between(places[link.a], places[link.b]) for link in snapshot.links)
    return {link[:2]: link for link in moved if link.a >= 0}


def _with_missing_marks(link: Link, other: Link) -> Link:
    """Give a link the medium and the qualities of another snapshot's, where it states none."""
    own = link.cheapest
    offered = other.cheapest
    medium = offered.medium if own.medium == WIRE else own.medium
    qualities = offered.qualities if own.qualities == (None, None) else own.qualities
    if (medium, qualities) == (own.medium, own.qualities):
        return link
    return link.with_cheapest(medium=medium, qualities=qualities)
