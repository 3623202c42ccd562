"""What each heuristic for judging a link buys: `best`, simulated with it and without it.

Each is tried in the situation that it is meant for. The plain core runs, as only it can be patched.
"""

import argparse
import logging
import math
import os
import sys
import tempfile
from typing import Any, NamedTuple
from unittest import mock

from analysis import Results
from testbed import Scenario, run
from testbed.emulation.host.sandbox import python_module
from testbed.execution import worker

_WITHOUT = "LOADMESH_BENCHMARK_WITHOUT"  # tells the worker processes what to switch off
_AT_REST = {"failures": "none", "window": 120}
_SITUATIONS: dict[str, dict[str, Any]] = {
    "quiet": {},
    "traffic": {"probes": 2000},
    "gateway traffic": {"probes": 2000, "traffic": "gateways:0"},
    "light traffic": _AT_REST | {"probes": 600, "traffic": "gateways:0", "links": {"loss": 0.01}},
    "jitter": _AT_REST | {"links": {"delay": 0.02, "jitter": 0.1}},
    "stalls": _AT_REST | {"links": {"outage_every": 30, "outage_seconds": 0.27, "outage": "hold"}},
    "outages": _AT_REST | {"links": {"outage_every": 60, "outage_seconds": 1}},
    "radio outages": _AT_REST
    | {"links": {"medium": "radio", "loss": 0.05, "outage_every": 60, "outage_seconds": 5}},
    "loss": _AT_REST | {"links": {"loss": 0.1}},
    "heavy loss": {"links": {"loss": 0.2}, "window": 60, "failures": "none"},
    "poor radio": {
        "links": {"medium": "radio", "loss": 0.4, "retries": 2},
        "window": 120,
        "failures": "none",
        "policies": "uniform",
    },
    "bad radio": {
        "links": {"medium": "radio", "loss": 0.7},
        "window": 120,
        "failures": "none",
        "policies": "uniform",
    },
    "plane": {
        "maps": "plane:40",
        "links": {"medium": "radio", "loss": "map"},
        "window": 120,
        "failures": "none",
        "policies": "pop",
    },
    "slight loss": _AT_REST | {"links": {"loss": 0.02}},
    "radio": _AT_REST | {"links": {"medium": "radio", "loss": 0.2}},
    "radio, uniform": {"links": {"medium": "radio", "loss": 0.02}, "policies": "uniform"},
}


class Heuristic(NamedTuple):
    situation: str
    target: str  # under `agents.babel`
    off: object  # what replaces the target to switch it off


def _nothing(*_: object) -> None:
    pass


HEURISTICS = {
    "watch traffic": Heuristic("traffic", "link.traffic._SHORTEST_SILENCE", 10.0),
    "tolerate bursts": Heuristic("light traffic", "link.traffic._MOST_TOLERANCE", 1),
    "ask when routes fail": Heuristic("quiet", "link.neighbour._QUIET", math.inf),
    "next hop": Heuristic("quiet", "routing.table._suspect_next_hop", _nothing),
    "next hop gw": Heuristic("gateway traffic", "routing.table._suspect_next_hop", _nothing),
    "one way": Heuristic("gateway traffic", "router.Router._suspect_one_way_links", _nothing),
    "hints gw": Heuristic("gateway traffic", "link.neighbour._QUIET", math.inf),
    "hints traffic": Heuristic("traffic", "link.neighbour._QUIET", math.inf),
    "quiet": Heuristic("quiet", "link.neighbour._QUIET", 0.0),
    "busy": Heuristic("traffic", "link.neighbour._BUSY_FOR", 0.0),
    "grace": Heuristic(
        "jitter", "link.history.HelloHistory.overdue_at", lambda self, now: self.due + 0.01
    ),
    "learn stalls": Heuristic("stalls", "link.quality._SHORT_STALL", 0.0),
    "learn stalls 2": Heuristic("outages", "link.quality._SHORT_STALL", 100.0),
    "ask more on a lossy link": Heuristic("loss", "link.prober._FALSE_ALARM", 0.999),
    "charge for loss": Heuristic("loss", "link.quality._COST_OF_LOSS", 0),
    "hold a loss cost": Heuristic("loss", "link.quality._HYSTERESIS", 1.0),
    "ration samples": Heuristic("slight loss", "link.prober._SAMPLES_AT_ONCE", math.inf),
    "hold an ETX": Heuristic("radio", "link.neighbour._ETX_HYSTERESIS", 0.0),
    "ihu": Heuristic("radio", "link.neighbour._POOR_LINK", 1000),
    "ihu2": Heuristic("poor radio", "link.neighbour._POOR_LINK", 1000),
    "etx2": Heuristic("poor radio", "link.neighbour._ETX_HYSTERESIS", 0.0),
    "unl2": Heuristic("poor radio", "link.history._UNLIKELY", 0),
    "ask2": Heuristic("heavy loss", "link.prober._FALSE_ALARM", 0.999),
    "ihu3": Heuristic("bad radio", "link.neighbour._POOR_LINK", 1000),
    "etx3": Heuristic("bad radio", "link.neighbour._ETX_HYSTERESIS", 0.0),
    "etx4": Heuristic("plane", "link.neighbour._ETX_HYSTERESIS", 0.0),
    "outage": Heuristic("radio, uniform", "link.history._OUTAGE_PENALTY", 1),
    "outage 2": Heuristic("radio outages", "link.history._UNLIKELY", 0),
}


def _measure(source: str, situation: str, without: str) -> list[float]:
    keys = {"maps": source, "backend": "sim", "policies": "best", "failures": "mix:12"}
    server = python_module("scripts.benchmarks.daemon.heuristics")
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch("testbed.execution.workers.python_module", return_value=server),
        mock.patch.dict(os.environ, {_WITHOUT: without, "LOADMESH_CORE": "plain"}),
    ):
        run(Scenario.model_validate(keys | _SITUATIONS[situation]), folder, report=False)
        results = Results(folder)
        arm, at_rest = results.result.arms[0], results.arms["rest_undelivered_share"].iloc[0]
    loss = arm.undelivered.per_failure.value if arm.trials else 100 * at_rest
    repair = (arm.cost.repair_control_bytes or 0) / max(arm.trials, 1) / 1000
    return [loss or 0.0, arm.cost.control_packets_per_second, repair]


def _serve_without(name: str) -> None:
    if name:
        mock.patch(f"agents.babel.{HEURISTICS[name].target}", HEURISTICS[name].off).start()
    worker.main()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map")
    parser.add_argument("--heuristics", nargs="+", choices=HEURISTICS, default=list(HEURISTICS))
    options = parser.parse_args()
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    os.environ["PYTHONPATH"] = os.pathsep.join(sys.path)
    whole: dict[str, list[float]] = {}
    print("Pairs are with and without. The loss is to a failure, or else a percentage at rest.")
    print("| heuristic | situation | loss | packets/s | kB a repair |")
    for name in options.heuristics:
        situation = HEURISTICS[name].situation
        if situation not in whole:
            whole[situation] = _measure(options.map, situation, "")
        pairs = zip(whole[situation], _measure(options.map, situation, name), strict=True)
        cells = [", ".join(f"{value:.3g}" for value in pair) for pair in pairs]
        print(f"| {' | '.join([name, situation, *cells])} |", flush=True)


if __name__ == "__main__":
    _serve_without(os.environ[_WITHOUT]) if _WITHOUT in os.environ else main()
