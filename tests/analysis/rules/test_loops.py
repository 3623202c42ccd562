import itertools
import random

import networkx as nx
import pytest

from analysis.network.forwarding import Changes, Forwarding
from analysis.rules.loops import loops_in


@pytest.mark.parametrize("seed", range(40))
def test_there_is_a_loop_just_when_networkx_finds_a_cycle(seed):
    rng = random.Random(seed)
    size = rng.randint(3, 7)
    routes = Forwarding(size)
    rows = []
    for step in range(60):
        router = rng.randrange(1, size)
        hops = rng.sample(
            [each for each in range(size) if each != router], rng.choice([0, 1, 1, 2])
        )
        rows.append((float(step // 2), router, 0, routes.code(hops)))
    loops = loops_in(routes, Changes.of(rows))
    graph = nx.empty_graph(size, nx.DiGraph)
    for time, together in itertools.groupby(rows, lambda row: row[0]):
        for _, router, _, code in together:
            graph.remove_edges_from(list(graph.out_edges(router)))
            graph.add_edges_from((router, hop) for hop in routes.members(code))
        lasting = [loop for loop in loops if loop.start <= time < loop.end]
        assert bool(lasting) != nx.is_directed_acyclic_graph(graph)
        assert all(nx.is_path(graph, [*loop.routers, loop.routers[0]]) for loop in lasting)
