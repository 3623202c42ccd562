"""`best` beside its rivals, emulated while traffic flows.

The arms of a contest meet the same failures. Under the mix, each Babel rival also runs with full
updates as rare as those of `best`.
"""

import argparse
from pathlib import Path
from typing import Any

from analysis import Results
from analysis.report.pages import number, percent
from analysis.results.wording.phrases import with_interval
from testbed import Scenario, run

Runs = dict[str, dict[str, Any]]  # the keys of each scenario, by the name of its folder

_RARE_UPDATES = 12.0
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


_CONTESTS: dict[str, Runs] = {
    "mix": {
        "babel": {
            "arms": [
                _BEST,
                _UNIFORM | {"update": _RARE_UPDATES},
                _BABELD,
                _BABELD | {"update": _RARE_UPDATES},
            ]
        },
        "bfd": _bfd(0.3),
    },
    "top": {"top": _TOP | {"arms": [_BEST]}, "top-bfd": _TOP | _bfd(0.05)},
    "carrier": {"carrier": _TOP | {"arms": [_BEST, _OSPF], "fault": "carrier"}},
    "lossy": {f"lossy-{share}": _lossy_wire(share / 100) for share in (10, 30, 50, 70)},
    "upstream": {
        "bird": upstream("bird-tuned"),
        "babeld": upstream("babeld-tuned"),
        "all-bird": upstream("bird-tuned", "23456"),
    },
}


def _hold(runs: Runs, common: dict[str, Any], folder: Path) -> None:
    ours = None
    for name, keys in runs.items():
        run(Scenario.model_validate(common | keys), folder / name, resume=True)
        result = Results(folder / name).result
        for arm in result.arms:
            loss, cost = arm.undelivered.per_failure, arm.cost
            ours = loss.value if arm.policy == "best" else ours
            probed = (arm.witness.probe_path_seconds or 0) / arm.undelivered.path_seconds - 1
            cells = [
                f"{name}: {arm.name}",
                with_interval(loss),
                percent((ours or 0) / (loss.value or 1)),
                f"{probed:+.1%}",
                number(cost.control_packets_per_second),
                number(cost.control_bytes_per_second),
                number((cost.repair_control_bytes or 0) / arm.trials / 1000),
            ]
            print(f"| {' | '.join(cells)} |", flush=True)
        print(*result.warnings, sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", help="the contests `lossy` and `upstream` have rings of their own")
    parser.add_argument("--out", type=Path, required=True, help="the runs in it can be resumed")
    parser.add_argument("--contests", nargs="+", choices=_CONTESTS, default=["mix"])
    parser.add_argument("--failures", default="mix:12", help="of the contest `mix`")
    parser.add_argument("--probes", type=float, default=2000)
    options = parser.parse_args()
    common = {"maps": options.map, "failures": options.failures, "probes": options.probes}
    print(
        "| arm | undelivered | best loses | by test packets | packets/s | bytes/s | kB a repair |"
    )
    for contest in options.contests:
        _hold(_CONTESTS[contest], common, options.out)


if __name__ == "__main__":
    main()
