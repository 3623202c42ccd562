"""What `uniform` and `best` lose while nothing fails, on slow, lossy and stalling links.

It simulates every cell of the table. With --backend mininet, choose a few by the other options.
"""

import argparse
import itertools
import logging
import tempfile
from typing import Any

import pandas as pd

from testbed import Scenario, run

_OUTAGE_EVERY = 30.0
TROUBLES: dict[str, dict[str, float]] = {
    **{f"{loss:.0%}": {"loss": loss} for loss in (0.01, 0.05, 0.2)},
    **{f"{s:g}s": {"outage_every": _OUTAGE_EVERY, "outage_seconds": s} for s in (0.3, 0.5, 1, 3)},
}


def measure(source: str, links: dict[str, Any], **settings: Any) -> dict[str, float]:
    common = {"policies": ["uniform", "best"], "failures": "none", "links": links}
    with tempfile.TemporaryDirectory() as folder:
        arms = run(Scenario(maps=[source], **common | settings), folder, report=False).arms
    arms["rest_undelivered_share"] *= 100
    columns = {
        "": "rest_undelivered_share",
        " packets/s": "control_packets_per_second",
        " bytes/s": "control_bytes_per_second",
    }
    return {
        policy + unit: value
        for unit, column in columns.items()
        for policy, value in zip(arms["policy"], arms[column], strict=True)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--media", nargs="+", default=["wire", "radio"])
    parser.add_argument("--round-trips", nargs="+", type=float, default=[2, 100, 300], help="ms")
    parser.add_argument("--troubles", nargs="+", choices=TROUBLES, default=list(TROUBLES))
    parser.add_argument("--backend", default="sim")
    parser.add_argument("--window", type=float, default=120)
    parser.add_argument("--probes", type=float, default=0)
    parser.add_argument("--seed", type=int, default=0)
    settings = vars(parser.parse_args())
    source = settings.pop("map")
    axes = ("media", "round_trips", "troubles")
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    cells = {}
    for medium, ms, trouble in itertools.product(*map(settings.pop, axes)):
        links = {"medium": medium, "delay": ms / 2000, **TROUBLES[trouble]}
        cells[medium, ms, trouble] = measure(source, links, **settings)
    table = pd.DataFrame(cells).T
    print("The percentage of the traffic that does not arrive, and control traffic:")
    print(table.round(3).to_string())
    print(f"best loses more in {(table['best'] > table['uniform']).sum()} of {len(table)} cells")


if __name__ == "__main__":
    main()
