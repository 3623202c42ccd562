"""The state of a network follows from the faults that are active."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.network.events import RESET_ALL, Alteration, Event
from analysis.network.faults import ACTIONS, CHANGE, RESTORABLE, RESTORE, DaemonState
from analysis.network.hops import cell, neighbour_of, reverse
from analysis.network.ports import Ports
from analysis.network.splits import weak_spots
from tests.helpers import connected_graphs, state_of, topology_of
from topologies.links import Strand


@st.composite
def maps_with_parallel_links(draw):
    topology = topology_of(draw(connected_graphs(most=7)))
    counts = st.sampled_from([1, 1, 2, 3])
    links = [k.changed(strands=[Strand(k.cost)] * draw(counts)) for k in topology.links]
    return replace(topology, links=tuple(links))


def every_fault(run_map):
    """List an event for each row of the table, on each router, link and direction that it takes."""
    events = []
    for action in (action for action in ACTIONS.values() if action.undone_by):
        if action.on_routers:
            events += [Event(0, action, (router,)) for router in range(run_map.size)]
        for number, link in enumerate(run_map.links if action.on_links else ()):
            if action == CHANGE:
                for way, key in zip(link.directions, ("loss", "reorder"), strict=True):
                    changes = (Alteration(*way, key, 0.5),)
                    events.append(Event(0, action, (), (number,), alterations=changes))
                continue
            events.append(Event(0, action, (), (number,)))
            if action.one_way:
                events += [Event(0, action, (), (number,), (end,)) for end in link[:2]]
    return events


def described(state):
    """Return all that a back end or the analysis can ask of a state."""
    ways = [way for link in state.map.links for way in link.directions]
    return (
        [(state.blocks(way), state.has_carrier(way), state.conditions(way)) for way in ways],
        [state.daemon(router) for router in range(state.map.size)],
        [each.tolist() for each in (state.passable(), state.costs(), state.drops())],
        state.split().parts.tolist(),
    )


def some_faults(data, run_map):
    return data.draw(st.lists(st.sampled_from(every_fault(run_map)), min_size=1, max_size=8))


@given(maps_with_parallel_links(), st.data())
def test_the_order_of_faults_that_overlap_does_not_change_the_state(topology, data):
    state = state_of(topology)
    events = some_faults(data, state.map)
    shuffled = data.draw(st.permutations(events))
    assert described(state.after(events)) == described(state_of(topology).after(shuffled))
    assert not state.is_intact
    assert described(state.after([RESET_ALL])) == described(state_of(topology))


@given(maps_with_parallel_links(), st.data())
def test_a_fault_that_is_undone_leaves_the_state_of_the_others(topology, data):
    state = state_of(topology)
    events = some_faults(data, state.map)
    undone = data.draw(st.sampled_from(RESTORABLE))
    everything = tuple(range(state.map.size)), tuple(range(len(state.map.links)))
    state.after([*events, Event(0, RESTORE, *everything, undoes=(undone,))])
    others = [event for event in events if event.action != undone]
    assert described(state) == described(state_of(topology).after(others))


@given(maps_with_parallel_links(), st.data())
def test_the_short_cuts_agree_with_a_look_at_every_link(topology, data):
    state = state_of(topology)
    ports = Ports(state.map)
    ways = {way for link in state.map.links for way in link.directions}
    for event in some_faults(data, state.map):
        before = {way: (state.blocks(way), state.has_carrier(way)) for way in ways}
        touched = state.apply(event)
        changed = {w[0] for w in ways if before[w] != (state.blocks(w), state.has_carrier(w))}
        assert changed <= set(touched)
        open_ways = {way for way in ways if not state.blocks(way)}
        assert state.blocked() == ways - open_ways
        assert ports.heard(state) == {(a, ports.towards[a][hop].number) for a, hop in open_ways}
        failed = set(state.failed_routers)
        graph = nx.empty_graph(set(range(state.map.size)) - failed)
        for router, hop in ways:
            ends = router, neighbour_of(hop)
            is_usable = {(router, hop), reverse((router, hop))} <= open_ways and not failed & {
                *ends
            }
            assert state.usable()[cell(router, hop)] == is_usable
            graph.add_edges_from([ends] * is_usable)
        pairs = sum(len(part) * (len(part) - 1) for part in nx.connected_components(graph))
        assert state.split().connected_pairs == pairs


@pytest.mark.parametrize("order", [1, -1])
def test_a_silent_router_that_is_stopped_stays_silent_until_each_is_undone(order):
    state = state_of(topology_of(nx.path_graph(3)))
    state.after([Event(0, ACTIONS[name], (1,)) for name in ("silence", "stop")[::order]])
    assert state.blocks((0, 1)) and state.daemon(1) == DaemonState.STOPPED
    state.apply(Event(0, RESTORE, (1,), undoes=(ACTIONS["stop"],)))
    assert state.blocks((0, 1)) and state.daemon(1) == DaemonState.RUNNING


def test_a_frozen_router_forwards_but_no_protocol_uses_it():
    state = state_of(topology_of(nx.cycle_graph(4))).after([Event(0, ACTIONS["freeze"], (1,))])
    assert state.passable()[0, [0, 1], [1, 2]].all() and not np.any(state.costs()[1])


@given(maps_with_parallel_links())
def test_the_weak_spots_are_those_whose_removal_splits_the_map(topology):
    graph = nx.MultiGraph(link[:2] for link in state_of(topology).map.links)

    def cut_off(rest):
        return len(rest) - max(map(len, nx.connected_components(rest)))

    routers = {each: cut_off(nx.restricted_view(graph, [each], [])) for each in graph}
    links = {k[:2]: cut_off(nx.restricted_view(graph, [], [(*k[:2], 0)])) for k in topology.links}
    found = weak_spots(topology)
    assert found.routers == {router: count for router, count in routers.items() if count}
    assert found.links == {ends: count for ends, count in links.items() if count}
