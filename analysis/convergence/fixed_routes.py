"""Load computed from neighbours' messages alone, on routes that do not change."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping
from typing import TypeVar

import networkx as nx

from topologies import InputError

_Router = TypeVar("_Router", bound=Hashable)


def load_on_routing(
    next_hops: Mapping[_Router, Mapping[_Router, Collection[_Router]]],
) -> tuple[dict[_Router, float], int]:
    """Compute each node's load on given routes, the way that the nodes themselves would.

    In each round, for each destination, every node tells each of its next hops

        share = (1 + the shares that it has received) / its number of next hops

    A node's load is the sum of the shares that it receives for other nodes.

    Args:
        next_hops: `next_hops[node][destination]` are the nodes that it forwards that traffic to.

    Returns:
        Each node's load, and the rounds until the last node had its final value.

    Source:
        Algorithm 1 of Maccari et al., except that a node's own traffic is not part of its load.

    >>> from loadmesh import convergence
    >>> convergence.load_on_routing({"a": {"c": ["b"]}, "b": {"c": ["c"]}, "c": {}})
    ({'a': 0.0, 'b': 1.0, 'c': 0.0}, 1)
    """
    _refuse_loops(next_hops)
    received: dict[tuple[_Router, _Router], float] = {}
    rounds = 0
    while True:
        messages = defaultdict(list)
        for node, table in next_hops.items():
            for destination, hops in table.items():
                for hop in set(hops) - {destination}:
                    load_out = 1 + received.get((node, destination), 0.0)
                    messages[hop, destination].append(load_out / len(set(hops)))
        latest = {key: math.fsum(shares) for key, shares in messages.items()}
        if latest == received:
            break
        received = latest
        rounds = rounds + 1
    load = dict.fromkeys(next_hops, 0.0)
    for (node, destination), amount in received.items():
        if next_hops.get(node, {}).get(destination):
            load[node] += amount
    return load, rounds


def _refuse_loops(next_hops: Mapping[_Router, Mapping[_Router, Collection[_Router]]]) -> None:
    towards: dict[_Router, list[tuple[_Router, _Router]]] = defaultdict(list)
    for node, table in next_hops.items():
        for destination, hops in table.items():
            towards[destination] += [(node, hop) for hop in hops]
    for destination, arcs in towards.items():
        graph = nx.DiGraph(arcs)
        if not nx.is_directed_acyclic_graph(graph):
            loop = [str(node) for node, _ in nx.find_cycle(graph)]
            raise InputError(f"the routes to {destination} loop: {' -> '.join([*loop, loop[0]])}")
