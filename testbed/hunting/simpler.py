"""The ways to make a schedule simpler. Each lists its candidates, the boldest first."""

from collections.abc import Callable, Iterator

import networkx as nx

from analysis.network.faults import ACTIONS, CHANGE, SILENCE
from testbed.hunting.ground import Ground
from testbed.hunting.schedule import Fault, Schedule
from topologies.generators import can_be_listed, listed_links

Simplifier = Callable[[Ground, Schedule], Iterator[Schedule]]


def fewer_faults(_: Ground, schedule: Schedule) -> Iterator[Schedule]:
    faults = schedule.faults
    if len(faults) > 2:
        yield from (schedule.with_faults([fault]) for fault in faults)
    if len(faults) > 1:
        yield from map(schedule.replacing, reversed(range(len(faults))))


def plainer_faults(_: Ground, schedule: Schedule) -> Iterator[Schedule]:
    for position, fault in enumerate(schedule.faults):
        yield from (schedule.replacing(position, each) for each in _plainer(fault))


def _plainer(fault: Fault) -> Iterator[Fault]:
    action = ACTIONS[fault.action]
    if fault.seconds is not None and action != CHANGE:
        yield fault._replace(seconds=None)
    if action != SILENCE:
        yield fault._replace(action=SILENCE.name, settings=())
    if half := len(fault.links) // 2:
        yield fault._replace(links=fault.links[:half])
        yield fault._replace(links=fault.links[half:])
    if fault.one_way:
        yield fault._replace(one_way=False)


def smaller_maps(ground: Ground, schedule: Schedule) -> Iterator[Schedule]:
    graph = ground.run_map(schedule.map).topology.to_networkx()
    if not all(map(can_be_listed, graph)):
        return
    for smaller in _smaller(graph, {name for fault in schedule.faults for name in fault.nearby}):
        if len(smaller) < 2 or not nx.is_connected(smaller):
            continue
        faults = [
            fault._replace(links=tuple(pair for pair in fault.links if smaller.has_edge(*pair)))
            for fault in schedule.faults
            if all(router in smaller for router in fault.routers)
        ]
        if faults := [fault for fault in faults if fault.routers or fault.links]:
            source = listed_links(smaller.edges(data="weight"))
            yield schedule._replace(map=source).with_faults(faults)


def _smaller(graph: nx.Graph, hit: set[str]) -> Iterator[nx.Graph]:
    """Cut away what is far from the faults, then single routers, single links, and the costs."""
    hops = nx.multi_source_dijkstra_path_length(graph, hit, weight=lambda *_: 1)
    for radius in range(1, max(hops.values())):
        yield nx.restricted_view(graph, [name for name in graph if hops[name] > radius], [])
    for name in sorted(graph, key=lambda name: -hops[name]):
        smaller = graph.copy()
        ends = list(graph[name])
        if len(ends) == 2 and not graph.has_edge(*ends):
            smaller.add_edge(*ends, weight=graph.degree(name, "weight"))
        smaller.remove_node(name)
        yield smaller
    for link in graph.edges:
        yield nx.restricted_view(graph, [], [link])
    if any(cost != 1 for *_, cost in graph.edges(data="weight")):
        even = graph.copy()
        nx.set_edge_attributes(even, 1, "weight")
        yield even


def rounder_times(_: Ground, schedule: Schedule) -> Iterator[Schedule]:
    for digits in range(3):
        for position, fault in enumerate(schedule.faults):
            start = fault._replace(start=round(fault.start, digits))
            seconds = fault.seconds and (round(fault.seconds, digits) or 10**-digits)
            rounder = (each for each in (start, fault._replace(seconds=seconds)) if each != fault)
            yield from (schedule.replacing(position, each) for each in rounder)


SIMPLIFIERS: list[Simplifier] = [fewer_faults, smaller_maps, plainer_faults, rounder_times]
