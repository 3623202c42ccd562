"""What the policies gain on radios and under gateway traffic, simulated."""

import argparse
import itertools
import tempfile
from pathlib import Path
from typing import Any

from scripts.benchmarks.tables import gain, markdown, measured
from topologies import read_map

_GATEWAYS = 3  # the routers with the most links
_POLICIES = ["uniform", "pop", "detour", "best"]


def table(source: str, settings: dict[str, Any], folder: Path) -> str:
    topology = read_map(source).largest_component()
    rows = []
    hubs = sorted(topology.nodes, key=lambda n: -len(topology.adjacency[topology.index[n]]))
    kinds = {"all pairs": None, "gateways": "gateways:" + ",".join(hubs[:_GATEWAYS])}
    for number, (medium, kind) in enumerate(itertools.product(("wire", "radio"), kinds)):
        keys = {"maps": source, "backend": "sim", "policies": _POLICIES, "traffic": kinds[kind]}
        keys |= {"links": {"medium": medium}} | settings
        _, *tuned = measured(keys, folder / str(number)).result.arms
        all_paths = tuned[1].broken.path_seconds_reduction._replace(interval=None)
        gains = [*(arm.undelivered.reduction for arm in tuned), all_paths]
        rows.append([f"{medium}s", kind, *map(gain, gains)])
    policies = [f"`{policy}`" for policy in _POLICIES[1:]]
    return markdown(["links", "traffic", *policies, "`detour`, on all paths"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="+")
    parser.add_argument("--failures", default="top:8")
    parser.add_argument("--fault", default="silent")
    parser.add_argument("--repeats", type=int, default=3)
    settings = vars(parser.parse_args())
    for source in settings.pop("maps"):
        with tempfile.TemporaryDirectory() as folder:
            print(source, table(source, settings, Path(folder)), sep="\n", flush=True)


if __name__ == "__main__":
    main()
