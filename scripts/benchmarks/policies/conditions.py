"""`best` against `uniform` under each condition of the links, at rest and in failures.

Test packets flow in every row, and the loss at rest is what they lose. The rows with other
daemons or busy routers are emulated in real time, and the others simulated.
"""

import argparse
import logging
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from analysis.phrases import share
from analysis.report.pages import number
from scripts.benchmarks.speed.clocks import busy_host
from scripts.benchmarks.tables import gain, markdown, measured


class Condition(NamedTuple):
    words: str
    keys: dict[str, Any]
    programs: int = 0  # So many take the host's cores meanwhile.


def _links(words: str, **settings: Any) -> Condition:
    return Condition(words, {"links": settings})


def _beside(daemon: str) -> Condition:
    keys = {"daemons": f"loadmesh+{daemon}", "backend": "mininet"}
    return Condition(f"every second router runs `{daemon}`", keys)


_STALLS = {"outage_every": 30, "outage_seconds": 0.3}
CONDITIONS = {
    "clean": _links("clean"),
    "bursts": Condition("clean, with traffic in bursts", {"probe_pattern": "bursts"}),
    "slow": _links("a delay of 0.15 s", delay=0.15),
    "jittery": _links("jitter of 0.05 s", delay=0.02, jitter=0.05),
    **{f"lossy-{n}": _links(f"{n}% loss", loss=n / 100) for n in (1, 5, 20)},
    "stalls-drop": _links("stalls of 0.3 s every 30 s that drop", **_STALLS),
    "stalls-hold": _links("the same, holding packets", **_STALLS, outage="hold"),
    "one-way": Condition("links that fail one way", {"fault": "one-way", "link_share": 1}),
    "rate-limited": _links("200 kbit/s", rate=200_000),
    "overloaded": _links("50 kbit/s, overloaded", rate=50_000),
    "radio": _links("radios with 20% loss", medium="radio", loss=0.2),
    "radio-one-retry": _links("the same, with one retry", medium="radio", loss=0.2, retries=1),
    "busy": Condition("clean, on busy routers", {"backend": "mininet", "window": 12}, programs=6),
    "with-babeld": _beside("babeld-tuned"),
    "with-bird": _beside("bird-tuned"),
}


def table(names: list[str], keys: dict[str, Any], folder: Path) -> str:
    """Each pair of figures is of `uniform` and then `best`."""
    rows = []
    keys = keys | {"backend": "sim", "policies": ["uniform", "best"]}
    for name in names:
        with busy_host(CONDITIONS[name].programs):
            arms = measured(keys | CONDITIONS[name].keys, folder / name).result.arms
        pairs = (
            [share(arm.witness.rest_probe_loss_share) for arm in arms],
            [number(arm.witness.probe_path_seconds) for arm in arms],
            [number(arm.extremes.worst_outage_seconds) for arm in arms],
            [number(arm.cost.control_packets_per_second) for arm in arms],
        )
        cells = [gain(arms[1].undelivered.reduction), *map(" and ".join, pairs)]
        rows.append([CONDITIONS[name].words, *cells])
    header = ["links", "gain of `best` in failures", "test packets lost at rest"]
    header += ["path-seconds that they lost in failures", "longest outage, in seconds"]
    return markdown([*header, "packets/s at rest"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--conditions", nargs="+", choices=CONDITIONS, default=list(CONDITIONS))
    parser.add_argument("--failures", default="mix:8")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--window", type=float, default=120)
    parser.add_argument("--probes", type=float, default=1000)
    keys = vars(parser.parse_args())
    names = keys.pop("conditions")
    keys["maps"] = keys.pop("map")
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        print(table.__doc__, table(names, keys, Path(folder)), sep="\n")


if __name__ == "__main__":
    main()
