"""Tuned timers as configuration files for an operator's own babeld or BIRD."""

import json
from pathlib import Path

from analysis.record import storage
from analysis.tuning import HelloIntervals, mean_interval
from patches.stock import STOCK_DAEMONS
from testbed.scenario.maps import folder_name
from topologies import Topology


def write_timer_files(
    folder: Path, topology: Topology, intervals: HelloIntervals, update: float
) -> None:
    """Write `DAEMON/ROUTER.conf`. A map names no interfaces, so per-link intervals are comments."""
    storage.refuse_existing(folder)
    taken: set[str] = set()
    for number, (node, links) in enumerate(zip(topology.nodes, intervals, strict=True), 1):
        name = folder_name(node, taken)
        taken.add(name.lower())
        comments = f"# Router {_quoted(node)} of {_quoted(topology.name)}\n"
        if len(set(links.values())) > 1:
            comments += "# Below is the mean. For the whole gain, set each interface to its own:\n"
            for neighbour, seconds in links.items():
                comments += f"#   {seconds:.2f} s towards {_quoted(topology.nodes[neighbour])}\n"
        for program, daemon in STOCK_DAEMONS.items():
            text = comments + daemon.timers_only(number, mean_interval(links), update)
            storage.write_file(folder / program / f"{name}.conf", text)


def _quoted(name: str) -> str:
    """Quote a name in ASCII and on one line, so that it cannot leave its comment."""
    return json.dumps(name)
