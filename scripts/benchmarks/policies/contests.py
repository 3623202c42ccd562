"""`best` beside its rivals in special cases, emulated in real time while traffic flows.

The arms of a contest meet the same failures.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

from analysis.loss.statistics import Estimate
from analysis.phrases import with_interval
from analysis.report.pages import number
from analysis.results.arm.result import ArmResult
from analysis.results.run import measurements_of
from scripts.benchmarks.tables import gain, markdown, measured

Runs = dict[str, dict[str, Any]]  # the keys of each scenario, by the name of its folder

_NAMES = {
    "loadmesh": "our daemon",
    "babeld-tuned": "tuned babeld",
    "bird-tuned": "tuned BIRD",
    "ospf": "OSPF",
    "ospf-bfd": "OSPF and BFD at {ms:g} ms",
}
_BEST = {"daemon": "loadmesh", "policy": "best"}
_UNIFORM = {"daemon": "loadmesh", "policy": "uniform"}
_BABELD = {"daemon": "babeld-tuned", "policy": "uniform"}
_OSPF = {"daemon": "ospf", "policy": "uniform"}
_TOP = {"failures": "links:top:3,top:3", "repeats": 2}


def _bfd(interval: float) -> dict[str, Any]:
    return {"daemons": "ospf-bfd", "policies": "uniform", "timers": {"hello": interval}}


def _lossy_wire(loss: float) -> dict[str, Any]:
    """The wire between routers 0 and 1 loses this share of its frames for half a minute."""
    events = [{"at": 0, "action": "change", "loss": loss}, {"at": 30, "action": "restore"}]
    timeline = {"name": "lossy", "events": [each | {"links": [["0", "1"]]} for each in events]}
    keys = {"maps": "ring:5", "arms": [_BEST, _UNIFORM, _BABELD], "timelines": [timeline]}
    return keys | {"failures": "none", "repeats": 6, "probes": 400}


def upstream(stock: str, routers: str = "26") -> dict[str, Any]:
    """The link between routers 0 and 1 of a ring is cut, and a stock daemon runs before each."""
    daemon = {"mix": ["loadmesh"], "routers": dict.fromkeys(routers, stock)}
    keys = {"daemon": {"mixed": daemon}, "daemons": "mixed", "policies": ["best", "uniform"]}
    return keys | {"maps": "ring:7", "failures": "0~1", "repeats": 6, "probes": 400}


CONTESTS: dict[str, Runs] = {
    "top": {"top": _TOP | {"arms": [_BEST]}, "top-bfd": _TOP | _bfd(0.05)},
    "carrier": {"carrier": _TOP | {"arms": [_BEST, _OSPF], "fault": "carrier"}},
    "lossy": {f"lossy-{share}": _lossy_wire(share / 100) for share in (10, 30, 50, 70)},
    "upstream": {
        "bird": upstream("bird-tuned"),
        "babeld": upstream("babeld-tuned"),
        "all-bird": upstream("bird-tuned", "23456"),
    },
}


class Entry(NamedTuple):
    name: str
    arm: ArmResult
    lead: Estimate  # by how much `best` loses less


def hold(runs: Runs, common: dict[str, Any], folder: Path) -> list[Entry]:
    """Run a contest. Each rival is set against the latest `best`, which met the same failures."""
    entries = []
    for name, keys in runs.items():
        results = measured(common | keys, folder / name)
        found = measurements_of(results)
        hello = results.record.scenario.timers.hello
        for position, arm in enumerate(results.result.arms):
            if arm.policy == "best":
                ours = found.undelivered(position)
                lead = Estimate()
            else:
                lead = found.sample.reduction(found.undelivered(position), ours)
            label = _NAMES.get(arm.daemon, f"{name}:").format(ms=1000 * hello)
            label += f" with `{arm.policy}`" * (arm.policy != "uniform" or arm.daemon == "loadmesh")
            entries.append(Entry(label + f", {name}" * name.startswith("lossy"), arm, lead))
    return entries


def table(entries: list[Entry]) -> str:
    rows = [
        [
            name,
            with_interval(arm.undelivered.per_failure),
            gain(lead),
            f"{(arm.witness.probe_path_seconds or 0) / arm.undelivered.path_seconds - 1:+z.1%}",
            number(arm.cost.control_packets_per_second),
            number((arm.cost.control_bytes_per_second or 0) / 1000),
            number((arm.cost.repair_control_bytes or 0) / arm.trials / 1000 or None),
            f"{arm.trials}, {arm.doubts.overloaded_trials}, {arm.doubts.not_recovered_trials}",
        ]
        for name, arm, lead in entries
    ]
    header = ["routing", "path-seconds lost to a failure", "`best` loses less by", "test packets"]
    costs = ["packets/s", "kB/s", "kB for a repair"]
    return markdown([*header, *costs, "trials, overloaded, not recovered"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", help="the contests `lossy` and `upstream` have rings of their own")
    parser.add_argument("--out", type=Path, required=True, help="the runs in it can be resumed")
    parser.add_argument("--contests", nargs="+", choices=CONTESTS, default=list(CONTESTS))
    parser.add_argument("--probes", type=float, default=2000)
    options = parser.parse_args()
    common = {"maps": options.map, "probes": options.probes}
    for contest in options.contests:
        print(table(hold(CONTESTS[contest], common, options.out)), flush=True)


if __name__ == "__main__":
    main()
