"""The load that simulated routers compute, and its healing after failures."""

import itertools

import networkx as nx
import pytest
from hypothesis import given, settings

from testbed.experiment import node_config
from tests.agents.helpers import known_loads
from tests.helpers import connected_graphs, converged


@settings(max_examples=30)
@given(connected_graphs())
def test_with_multipath_every_router_knows_the_load_that_networkx_gives(graph):
    expected = nx.load_centrality(graph, normalized=False)
    for status in converged(graph, multipath=True)[2].values():
        assert known_loads(status) == pytest.approx(expected)


def test_traffic_weights_scale_what_a_router_sends():
    _, _, statuses = converged("line:4", traffic_weights={"0": 10, "3": 0})
    assert known_loads(statuses[3]) == {0: 0, 1: 20 + 1, 2: 10 + 1, 3: 0}


def test_a_router_with_several_prefixes_counts_once(monkeypatch):
    def with_two_prefixes(router_id, prefixes, *rest, **named):
        return real(router_id, (*prefixes, b"\x20" + prefixes[0][1:]), *rest, **named)

    real = node_config.NodeConfig
    monkeypatch.setattr(node_config, "NodeConfig", with_two_prefixes)
    _, simulated, statuses = converged("line:3")
    assert len(simulated.nodes[0].status(0)["routes"]) == 6
    assert known_loads(statuses[0]) == {0: 0, 1: 2, 2: 0}


@settings(max_examples=30)
@given(connected_graphs(most=12))
def test_a_router_learns_which_neighbours_reach_each_other_without_it(graph):
    for router, node in enumerate(converged(graph)[1].nodes):
        groups = {
            n.channel.interface.config.index: g
            for n, g in node.centrality._census.bypass_groups().items()
        }
        rest = nx.restricted_view(graph, [router], [])
        for a, b in itertools.combinations(graph[router], 2):
            assert (groups[a] == groups[b]) == nx.has_path(rest, a, b)
