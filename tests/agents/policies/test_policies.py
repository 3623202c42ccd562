"""The hello intervals that the policies choose, and the budget that they keep."""

import math

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.babel.config import Timers
from agents.policies.budget import share_budget
from analysis.network.ports import port_number
from analysis.tuning.intervals import hello_intervals
from tests.agents.helpers import known_loads
from tests.helpers import connected_graphs, converged


def intervals(status):
    interfaces = status["interfaces"].items()
    return {port_number(name): each["hello_interval"] for name, each in interfaces}


def test_pop_gives_equation_2():
    plan, _, statuses = converged("Abilene", "pop", multipath=True)
    graph = plan.topology.babel_graph()
    b = {
        v: x + 2 * (len(graph) - 1) for v, x in nx.load_centrality(graph, normalized=False).items()
    }
    d = dict(graph.degree)
    constant = sum(math.sqrt(b[v] * d[v]) for v in graph) / sum(d.values())
    for v, status in statuses.items():
        assert list(intervals(status).values()) == pytest.approx(
            [math.sqrt(d[v] / b[v]) * constant] * d[v]
        )


@settings(max_examples=25)
@given(connected_graphs(heaviest=3), st.sampled_from(["pop", "local", "detour"]))
def test_routers_choose_the_timers_that_the_map_would_give(graph, policy):
    plan, _, statuses = converged(graph, policy, multipath=True)
    for router, expected in enumerate(hello_intervals(plan.topology, policy, plan.timers)):
        assert intervals(statuses[router]) == pytest.approx(expected, rel=2e-3)


@settings(max_examples=30)
@given(connected_graphs(most=12), st.sampled_from(["pop", "detour"]), st.data())
def test_the_hello_budget_holds_whoever_lacks_the_extension(graph, policy, data):
    plain = data.draw(st.sets(st.sampled_from(list(graph))))
    mix = {"mix": ["loadmesh"], "routers": {str(router): "plain" for router in plain}}
    _, _, statuses = converged(graph, policy, daemons="some", daemon={"some": mix})
    rate = sum(1 / x for status in statuses.values() for x in intervals(status).values())
    assert rate == pytest.approx(2 * graph.number_of_edges())
    for island in nx.connected_components(nx.restricted_view(graph, plain, [])):
        assert all(known_loads(statuses[router]).keys() == island for router in island)


@given(st.lists(st.tuples(st.just(0.0) | st.floats(1e-3, 1e6), st.integers(1, 50)), min_size=1))
def test_the_budget_is_kept_within_the_bounds(links):
    interval = share_budget(links, Timers())
    assert sum(n / interval(u) for u, n in links) == pytest.approx(
        sum(n for _, n in links), rel=1e-5
    )
    free = [u * interval(u) for u, _ in links if u and 0.1001 < interval(u) < 3.999]
    assert free == pytest.approx(free[:1] * len(free))
    assert all(0.1 <= interval(u) <= 4 for u, _ in links)
