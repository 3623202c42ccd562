"""Exact load and betweenness beside igraph and NetworKit, and the other measures' times."""

import argparse
import os
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import igraph
import networkit
import numpy as np

from analysis import centrality as c
from scripts.benchmarks.speed.timing import best_seconds
from scripts.benchmarks.tables import markdown
from topologies import Topology, read_map


def against_peers(maps: list[Topology]) -> str:
    header = ["map", "nodes", "cores", "igraph", "NetworKit", "our load", "our betweenness"]
    return markdown([*header, "times as fast"], [row for each in maps for row in _rows(each)])


def _rows(topology: Topology) -> Iterator[list[object]]:
    links = [link[:2] for link in topology.links]
    size = len(topology.nodes)
    theirs = igraph.Graph(size, links)
    kit = networkit.Graph(size)
    for a, b in links:
        kit.addEdge(a, b)
    assert np.allclose(list(c.betweenness(topology).values()), theirs.betweenness())
    igraph_time = best_seconds(theirs.betweenness)
    all_cores = sorted(os.sched_getaffinity(0))
    for count in (1, 2):
        os.sched_setaffinity(0, all_cores[:count])
        networkit.setNumberOfThreads(count)
        kit_time = best_seconds(lambda: networkit.centrality.Betweenness(kit).run())
        ours = (
            best_seconds(lambda: c.load_centrality(topology)),
            best_seconds(lambda: c.betweenness(topology)),
        )
        times = [f"{seconds:.3g}" for seconds in (igraph_time, kit_time, *ours)]
        yield [
            topology.name,
            f"{size:,}",
            count,
            *times,
            f"{min(igraph_time, kit_time) / ours[1]:.1f}",
        ]
    os.sched_setaffinity(0, all_cores)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the maps in large/, paper/ and samples/")
    folder = parser.parse_args().folder
    as733, oregon, kdl, gts, dolphins = (
        read_map(folder / name)
        for name in (
            "large/as-733.txt",
            "large/oregon-1.txt",
            "large/Kdl.graphml",
            "paper/GtsCe.graphml",
            "samples/dolphins.gml",
        )
    )
    print(against_peers([as733, oregon, kdl]))
    tracemalloc.start()
    c.load_centrality(oregon)
    print(f"load on Oregon-1: peak {tracemalloc.get_traced_memory()[1] / 2**20:.1f} MiB")
    tracemalloc.stop()
    hubs = sorted(as733.nodes, key=lambda node: -len(as733.adjacency[as733.index[node]]))
    for size in (1, 2, 3):
        seconds = best_seconds(lambda members=hubs[:size]: c.co_betweenness(as733, members))  # type: ignore[misc]
        print(f"co-betweenness of AS-733's {size} largest hub(s): {seconds:.3f} s")
    print(f"rho 3, dolphins: {best_seconds(lambda: c.rho_geodesic_betweenness(dolphins, 3)):.3f} s")
    print(f"rho 2, Kdl: {best_seconds(lambda: c.rho_geodesic_betweenness(kdl, 2), 1):.2f} s")

    by_flow = best_seconds(lambda: c.RoutingBetweenness(gts, routing="max-flow").of_nodes())
    print(f"max-flow routing, GtsCe: {by_flow:.2f} s")
    print(f"flow betweenness, GtsCe: {best_seconds(lambda: c.flow_betweenness(gts)):.2f} s")

    rbc = c.RoutingBetweenness(gts)
    members = list(rbc.place_monitors(5))
    plain = best_seconds(lambda: rbc.of_set(members, sampling=0.5), 20)
    rbc.precompute()
    stored = best_seconds(lambda: rbc.of_set(members, sampling=0.5), 20)
    print(
        f"a set of 5 on GtsCe: {plain * 1e3:.2f} ms, "
        f"precomputed {stored * 1e3:.3f} ms ({plain / stored:.0f}x)"
    )


if __name__ == "__main__":
    main()
