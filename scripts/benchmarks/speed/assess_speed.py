"""The time and memory of `loadmesh assess`, beside the plain way with networkx.

The plain way takes each part out in turn, and draws random states until it knows the unavailability
to within 2%. It is timed on some states, and scaled up. It is spared the loads, the new links and
the page, and our error is smaller.
"""

import argparse
import itertools
import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection
from pathlib import Path

import networkx as nx
import numpy as np

from analysis.assessment.assumptions import LINK_DOWN, ROUTER_DOWN
from scripts.benchmarks.speed.peak_memory import measure
from scripts.benchmarks.tables import markdown
from topologies import read_map

_STATES = 10_000
_ERROR = 0.02


def _lost(graph: nx.MultiGraph, routers: Collection[object], links: Collection[object]) -> float:
    working = (link[:2] for link in graph.edges if link not in links)
    left = nx.Graph(working)
    left.remove_nodes_from(routers)
    paths = sum(len(part) * (len(part) - 1) for part in nx.connected_components(left))
    return 1 - paths / (len(graph) * (len(graph) - 1))


def _plainly(source: str, lost: float) -> tuple[float, float, float]:
    """Return the seconds for the single risks and for the unavailability, and what it found."""
    topology = read_map(source).largest_component()
    graph = nx.MultiGraph()
    rng = random.Random(0)
    for a, b, _ in topology.links:
        parallel = topology.link_attributes[frozenset((topology.nodes[a], topology.nodes[b]))]
        graph.add_edges_from(itertools.repeat((a, b), len(parallel)))
    routers = list(graph)
    links = list(graph.edges)
    start = time.perf_counter()
    losses = [
        _lost(
            graph,
            [router for router in routers if rng.random() < ROUTER_DOWN],
            [link for link in links if rng.random() < LINK_DOWN],
        )
        for _ in range(_STATES)
    ]
    each = (time.perf_counter() - start) / _STATES
    needed = (1.96 * float(np.std(losses)) / (_ERROR * lost)) ** 2
    return each * (len(routers) + len(links)), each * needed, float(np.mean(losses))


def table(sources: list[str], *, with_peer: bool) -> str:
    rows = []
    for source in ["ring:5", *sources]:  # The first compiles.
        with tempfile.TemporaryDirectory() as out:
            command = [sys.executable, "-m", "loadmesh", "assess", source, "--out", out]
            cost = measure(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            result = json.loads(Path(out, "assessment.json").read_text())
        lost = 1 - result["availability"]
        error = result["availability_error"]
        peer = "–"
        if error and with_peer:
            risks, sampling, found = _plainly(source, lost)
            peer = f"{risks + sampling:,.0f} s, and its sample found {found:.2%}"
        figures = f"{lost:.4%} ± {error:.4%}", f"{cost.seconds:.0f} s", f"{cost.octets / 2**30:.2f}"
        rows.append([Path(source).stem, *figures, peer])
    return markdown(["map", "traffic without a path", "time", "GiB", "networkx"], rows[1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+")
    parser.add_argument("--no-peer", action="store_true", help="leave networkx out")
    options = parser.parse_args()
    print(table(options.maps, with_peer=not options.no_peer))


if __name__ == "__main__":
    main()
