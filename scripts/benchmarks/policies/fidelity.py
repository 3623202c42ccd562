"""Undelivered traffic against test packets, on both back ends and on each kind of bad link."""

import argparse
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from analysis import Results
from analysis.phrases import amount, share
from analysis.results.arm.result import ArmResult
from testbed import Scenario, run
from testbed.scenario.plan import make_plan
from topologies import read_map

_OUTAGES = {"outage_every": 30, "outage_seconds": 1}
CONDITIONS: dict[str, dict[str, Any]] = {
    "wires": {},
    "turning-lossy": {},
    "radios": {"medium": "radio", "loss": 0.2, "retries": 1},
    "outages": _OUTAGES,
    "holding": _OUTAGES | {"outage": "hold"},
    "holding-more": _OUTAGES | {"outage": "hold", "queue": 1000},
    "delay": {"delay": 0.05},
    "rate": {"rate": 50_000},
}


def turning_lossy(source: str) -> dict[str, Any]:
    """Make the busiest wire lose 60% of its frames for 20 s."""
    topology = read_map(source)
    (busiest,) = make_plan(Scenario(maps=[source], failures=["links:top:1"]), topology).failures
    ends = topology.links[busiest.events[0].links[0]][:2]
    wire = {"links": [[topology.nodes[end] for end in ends]]}
    events = [{"at": 0, "action": "change", "loss": 0.6}, {"at": 20, "action": "restore"}]
    timeline = {"name": "lossy", "events": [event | wire for event in events]}
    return {"failures": "none", "timelines": [timeline]}


def cells(arm: ArmResult) -> Iterator[str]:
    witness = arm.witness
    at_rest = arm.rest.rest_undelivered_share.value
    yield f"{amount(arm.undelivered.path_seconds)}, {amount(witness.probe_path_seconds)}"
    yield f"{share(at_rest)}, {share(witness.rest_probe_loss_share)}"
    yield "yes" if witness.probes_agree and witness.rest_probes_agree else "no"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the runs; they can be resumed")
    parser.add_argument("--map", default="Geant2012")
    parser.add_argument("--only", nargs="+", choices=CONDITIONS, default=list(CONDITIONS))
    options = parser.parse_args()
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    print("| links | arm | back end | trials: computed, packets | at rest: the same | agree |")
    for name in options.only:
        keys = {"maps": options.map, "policies": ["uniform", "best"], "failures": "mix:4"}
        keys |= {"links": CONDITIONS[name], "probes": 1000}
        keys |= turning_lossy(options.map) if name == "turning-lossy" else {}
        for backend in ("mininet", "sim"):
            folder = options.out / f"{name}-{backend}"
            scenario = Scenario.model_validate(keys | {"backend": backend})
            run(scenario, folder, report=False, resume=True, at_once=2)
            for arm in Results(folder).result.arms:
                print(f"| {' | '.join([name, arm.name, backend, *cells(arm)])} |", flush=True)


if __name__ == "__main__":
    main()
