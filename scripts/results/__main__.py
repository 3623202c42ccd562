"""Measure the tables of docs/results.md and the README, and write them into those pages.

Without names it measures each table that the folder does not yet hold for this code. A table
that is named is measured anew. Either way, one that was interrupted goes on where it stopped.
"""

import argparse
import logging
import sys
from pathlib import Path

from scripts.results import clocks, families, hunts, policies, rivals, speed, table_iii, tools, zoo
from scripts.results.bench import ROOT, Table, make
from topologies import InputError

TABLES: dict[str, Table] = {
    "host": speed.host,
    "rivals": rivals.measure,
    "tcp": rivals.under_tcp,
    "clocks": clocks.beside_real_time,
    "repeatability": clocks.repeatability,
    "gate": clocks.the_gate,
    "largest": clocks.largest,
    "zoo": zoo.emulated,
    "zoo-simulated": zoo.simulated,
    "table-iii": table_iii.measure,
    "mechanisms": policies.mechanisms,
    "bad-links": policies.bad_links,
    "weights": policies.weights,
    "repairs": policies.repairs,
    "full-links": policies.queues,
    "radios": policies.radios,
    "addresses": policies.addresses,
    "families": families.measure,
    "bgp": families.bgp,
    "intervals": policies.intervals,
    "hunts": hunts.daemons,
    "hunts-ipv4": hunts.over_ipv4,
    "planted": hunts.planted,
    "stall": hunts.stall,
    "hunt-speed": hunts.speed,
    "first-run": speed.first_run,
    "campaigns": speed.campaigns,
    "size": speed.size,
    "daemon": speed.daemon,
    "assess": tools.assess,
    "centrality": tools.centrality,
    "convergence": tools.convergence,
    "flows": tools.flows,
}
PAGES = ROOT / "README.md", ROOT / "docs" / "results.md"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--maps", type=Path, help="a folder with the maps that are not built in")
    parser.add_argument("--out", type=Path, default=ROOT / "runs" / "results", help="for the runs")
    options = parser.parse_args()
    left_out = []
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"there is no table {min(unknown)!r}; there are {', '.join(TABLES)}")
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    for name in options.tables or TABLES:
        try:
            folder = options.out.resolve()
            make(name, TABLES[name], folder, options.maps, PAGES, anew=bool(options.tables))
        except InputError as error:
            print(f"{name}: {error}", file=sys.stderr)
            left_out.append(name)
    if left_out:
        sys.exit(f"Left as they were: {', '.join(left_out)}")


if __name__ == "__main__":
    main()
