"""Costs from round trips in an emulated network in which every second router runs babeld.

It counts the routes that take the cheapest way by the links' true delays, as networkx finds it,
and then the route changes while nothing happens.
"""

import argparse
import json
from collections import Counter
from typing import Any

import networkx as nx

from scripts.benchmarks.daemon.sandboxing import measure_inside
from testbed.emulation.network import EmulatedNetwork
from testbed.scenario.plan import Plan, make_plan
from testbed.scenario.settings import Scenario
from topologies import read_map

_SETTLING = 120.0


def _cheapest_hops(plan: Plan, *, by_delay: bool = True) -> dict[tuple[int, int], set[int]]:
    """Give each router's best next hops to each other one, to within a tenth of the penalty."""
    rule = plan.scenario.links.rtt_cost
    graph = plan.topology.babel_graph()
    assert rule
    for a, b, link in graph.edges(data=True) if by_delay else ():
        both = plan.links.conditions[a, b], plan.links.conditions[b, a]
        link["weight"] += rule.of(sum((way.delay or 0) + (way.jitter or 0) / 2 for way in both))
    length = dict(nx.all_pairs_dijkstra_path_length(graph))
    return {
        (router, to): {
            hop
            for hop, link in graph[router].items()
            if link["weight"] + length[hop][to] <= length[router][to] + rule.most / 10
        }
        for router in graph
        for to in graph
        if to != router
    }


def _measure(options: argparse.Namespace) -> dict[str, Any]:
    links = {"delay": "distance", "jitter": options.jitter, "max_rtt_penalty": 1000}
    keys = {"maps": options.map, "daemons": options.daemons, "policies": options.policy}
    scenario = Scenario.model_validate(keys | {"links": links, "failures": "none"})
    plan = make_plan(scenario, read_map(options.map))
    network = EmulatedNetwork(plan, 0)
    network.advance(network.now() + _SETTLING)
    network.changes.clear()
    network.advance(network.now() + options.seconds)
    programs = plan.programs[options.daemons]
    shortest = _cheapest_hops(plan, by_delay=False)
    figures = dict[str, Any]()
    for (router, to), hops in _cheapest_hops(plan).items():
        own = figures.setdefault(
            programs[router], {"routes": 0, "cheapest": 0, "longer by hops": 0}
        )
        hop = int(network.forwarding.table[to, router])
        own["routes"] += 1
        own["cheapest"] += hop in hops
        own["longer by hops"] += hop not in shortest[router, to]
    changes = Counter(programs[router] for _, router, _, _ in network.changes)
    return {name: own | {"route changes": changes[name]} for name, own in figures.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--daemons", default="loadmesh+babeld")
    parser.add_argument("--policy", default="best")
    parser.add_argument("--jitter", type=float, default=0.002)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    print(json.dumps(_measure(options) if options.inside else measure_inside("delayed_links")))


if __name__ == "__main__":
    main()
