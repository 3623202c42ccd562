"""What capacities add to the time of `assess`, beside routing each failure anew with networkx.

All pairs of routers send alike. networkx is timed on a sample of the failures and destinations,
and scaled up.
"""

import argparse
import random
import time
from collections import defaultdict
from pathlib import Path

import networkx as nx

import analysis
from scripts.benchmarks.tables import markdown
from topologies import Topology, read_map

_SAMPLES = 300


def _seconds_of_networkx(topology: Topology, failures: int) -> float:
    backwards = nx.DiGraph()
    for (a, b, _), (there, back) in zip(topology.links, topology.costs_both_ways, strict=True):
        backwards.add_weighted_edges_from([(b, a, there), (a, b, back)])
    rng = random.Random(0)
    routers = list(backwards)
    seconds = 0.0
    for link in rng.choices(list(backwards.edges), k=_SAMPLES):
        left = backwards.copy()
        left.remove_edges_from([link, link[::-1]])
        start = time.perf_counter()
        hops, lengths = nx.dijkstra_predecessor_and_distance(left, rng.choice(routers))
        holding = dict.fromkeys(lengths, 1.0)
        loads: dict[tuple[int, int], float] = defaultdict(float)
        for router in reversed(lengths):
            for hop in hops[router]:
                share = holding[router] / len(hops[router])
                loads[router, hop] += share
                holding[hop] += share
        seconds += time.perf_counter() - start
    return seconds / _SAMPLES * len(routers) * failures


def table(sources: list[str]) -> str:
    analysis.assess("ring:5", capacity=1)  # This compiles.
    rows = []
    for source in sources:
        topology = read_map(source).largest_component()
        start = time.perf_counter()
        analysis.assess(topology, links=0)
        without = time.perf_counter() - start
        failures = len(analysis.assess(topology, links=0, capacity=1000).links.after_failures)
        added = time.perf_counter() - start - 2 * without
        peer = _seconds_of_networkx(topology, failures)
        sizes = f"{len(topology.nodes):,}", f"{failures:,}"
        times = f"{added:.1f} s", f"{peer:,.0f} s", f"{peer / added:,.0f}"
        rows.append([Path(source).stem, *sizes, *times])
    headings = ["map", "routers", "failures", "capacities add", "networkx", "times as fast"]
    return markdown(headings, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+")
    print(table(parser.parse_args().maps))


if __name__ == "__main__":
    main()
