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
_OUTAGES = {"outage_every": 30, "outage_seconds": 0.27}
_SITUATIONS: dict[str, dict[str, Any]] = {
    "no traffic": {},
    "traffic": {"probes": 2000},
    "traffic to a gateway": {"probes": 2000, "traffic": "gateways:0"},
    "jitter of 0.1 s": _AT_REST | {"links": {"delay": 0.02, "jitter": 0.1}},
    "stalls of 0.27 s": _AT_REST | {"links": _OUTAGES | {"outage": "hold"}},
    "outages of 1 s": _AT_REST | {"links": _OUTAGES | {"outage_seconds": 1}},
    "2% loss": _AT_REST | {"links": {"loss": 0.02}},
    "10% loss": _AT_REST | {"links": {"loss": 0.1}},
    "20% loss": _AT_REST | {"links": {"loss": 0.2}},
    "full queues": _AT_REST | {"links": {"rate": 50_000}, "probes": 1000},
    "radios, uniform": {"links": {"medium": "radio", "loss": 0.02}, "policies": "uniform"},
    "bad radios, uniform": _AT_REST
    | {"links": {"medium": "radio", "loss": 0.7}, "policies": "uniform"},
}


class Heuristic(NamedTuple):
    situation: str
    target: str  # under `agents.babel`
    off: object  # what replaces the target to switch it off


HEURISTICS = {
    "watch-traffic": Heuristic("traffic", "link.traffic._SHORTEST_SILENCE", 10.0),
    "ask-when-routes-fail": Heuristic("no traffic", "link.neighbour._QUIET", math.inf),
    "spare-the-just-heard": Heuristic("no traffic", "link.neighbour._QUIET", 0.0),
    "ask-one-way-links": Heuristic(
        "traffic to a gateway", "router.Router._suspect_one_way_links", lambda *_: None
    ),
    "learn-late-hellos": Heuristic("jitter of 0.1 s", "pacing.Allowance.double", lambda *_: None),
    "learn-stalls": Heuristic("stalls of 0.27 s", "link.stalls._MEMORY", 0.0),
    "go-round-long-stalls": Heuristic("outages of 1 s", "link.stalls._SHORT", math.inf),
    "ask-more-if-lossy": Heuristic("20% loss", "link.prober._FALSE_ALARM", 0.999),
    "hold-a-loss-cost": Heuristic("10% loss", "link.quality._HYSTERESIS", 1.0),
    "ration-probes": Heuristic("2% loss", "link.prober._SAMPLES_AT_ONCE", math.inf),
    "excuse-queues": Heuristic("full queues", "link.quality._LONG_QUEUE", math.inf),
    "wait-behind-data": Heuristic("full queues", "link.neighbour.WIRED_HOLD", 0.0),
    "charge-for-silence": Heuristic("radios, uniform", "link.history._OUTAGE_PENALTY", 1),
    "more-ihus": Heuristic("bad radios, uniform", "link.neighbour._POOR_LINK", math.inf),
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
        arm = results.result.arms[0]
        at_rest = results.arms["rest_undelivered_share"].iloc[0]
    loss = arm.undelivered.per_failure.value if arm.trials else 100 * at_rest
    repair = (arm.cost.repair_control_bytes or 0) / max(arm.trials, 1) / 1000
    return [loss or 0.0, arm.cost.control_packets_per_second or 0.0, repair]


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
