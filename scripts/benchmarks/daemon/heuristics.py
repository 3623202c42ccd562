"""What each mechanism and rule of the daemon buys: `best` with it, and without it.

Each is tried in the situation that it is meant for. The rules for lag and storms are emulated in
real time, beside programs that take the cores, and the others are simulated. The plain core runs,
as only it can be patched.
"""

import argparse
import logging
import os
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from agents.babel.mechanisms import NAMES
from agents.core import CORE
from analysis.phrases import amount
from scripts.benchmarks.speed.clocks import busy_host
from scripts.benchmarks.tables import markdown, measured


class Situation(NamedTuple):
    keys: dict[str, Any]
    probes: bool = True  # Otherwise the policy is `uniform`.


def _at_rest(probes: float = 0, **links: Any) -> Situation:
    return Situation({"failures": "none", "window": 120, "probes": probes, "links": links})


_NARROW: dict[str, Any] = {"packet_size": 1500, "named": [{"links": [["0", "1"]], "mtu": 1400}]}
_SITUATIONS = {
    "no traffic": Situation({}),
    "traffic": Situation({"probes": 2000}),
    "traffic to a gateway": Situation({"probes": 2000, "traffic": "gateways:0"}),
    "jitter of 0.1 s": _at_rest(delay=0.02, jitter=0.1),
    "stalls of 0.27 s": _at_rest(outage_every=30, outage_seconds=0.27, outage="hold"),
    "outages of 1 s": _at_rest(outage_every=30, outage_seconds=1),
    "2% loss": _at_rest(loss=0.02),
    "10% loss": _at_rest(loss=0.1),
    "failures at 10% loss": Situation({"links": {"loss": 0.1}}),
    "20% loss": _at_rest(loss=0.2),
    "one wire with 20% loss": _at_rest(named=[{"links": [["0", "1"]], "loss": 0.2}]),
    "one narrow wire": _at_rest(**_NARROW),
    "full queues": _at_rest(1000, rate=50_000),
    "radios": Situation({"links": {"medium": "radio", "loss": 0.02}}, probes=False),
    "bad radios": _at_rest(medium="radio", loss=0.7)._replace(probes=False),
}


class Heuristic(NamedTuple):
    situation: str
    # The Python that replaces each name under `agents`, to switch it off. A mechanism has none.
    off: dict[str, str] | None = None


_NOTHING = "lambda *_: None"
_NEVER = "float('inf')"
HEURISTICS = {
    "probing": Heuristic("no traffic"),
    "traffic_watch": Heuristic("traffic"),
    "loss_costs": Heuristic("one wire with 20% loss"),
    "queue_costs": Heuristic("full queues"),
    "mtu_checks": Heuristic("one narrow wire"),
    "repeated_requests": Heuristic("failures at 10% loss"),
    "spared_updates": Heuristic("no traffic"),
    "frugal_centrality": Heuristic("no traffic"),
    "ask-when-routes-fail": Heuristic("no traffic", {"babel.link.neighbour._QUIET": _NEVER}),
    "spare-the-just-heard": Heuristic("no traffic", {"babel.link.neighbour._QUIET": "0"}),
    "ask-one-way-links": Heuristic(
        "traffic to a gateway", {"babel.router.Router._suspect_one_way_links": _NOTHING}
    ),
    "learn-late-hellos": Heuristic("jitter of 0.1 s", {"babel.pacing.Allowance.double": _NOTHING}),
    "learn-stalls": Heuristic("stalls of 0.27 s", {"babel.link.stalls._MEMORY": "0"}),
    "go-round-long-stalls": Heuristic("outages of 1 s", {"babel.link.stalls._SHORT": _NEVER}),
    "ask-more-if-lossy": Heuristic("20% loss", {"babel.link.prober._FALSE_ALARM": "0.999"}),
    "hold-a-loss-cost": Heuristic("10% loss", {"babel.link.quality._HYSTERESIS": "1"}),
    "ration-probes": Heuristic("2% loss", {"babel.link.prober._SAMPLES_AT_ONCE": _NEVER}),
    "excuse-queues": Heuristic("full queues", {"babel.link.quality._LONG_QUEUE": _NEVER}),
    "wait-behind-data": Heuristic("full queues", {"babel.link.neighbour.WIRED_HOLD": "0"}),
    "charge-for-silence": Heuristic("radios", {"babel.link.history._OUTAGE_PENALTY": "1"}),
    "more-ihus": Heuristic("bad radios", {"babel.link.neighbour._POOR_LINK": _NEVER}),
}
_FOR_LAG = {
    "nothing": {},
    "all rules for lag and storms": {"babel.lag._TOLERATED": _NEVER, "babel.lag._MOST": "0"},
    "all rules for storms": {"babel.lag._STORM_AFTER": _NEVER},
    "patience for hellos": {"babel.lag._MOST_PATIENCE": "0"},
    "slower updates": {"babel.routing.update._STRAIN_COST": "0"},
    "slower requests": {
        "babel.routing.request._ROUND_TRIP": "0",
        "babel.routing.request._SENDING_GAP": "0",
    },
    "slower load centrality": {
        "centrality.pacer._MOST_SLOWNESS": "1",
        "centrality.pacer._MANY_MOVES": _NEVER,
    },
}


def _policy(folder: Path, timers: str, mechanisms: Iterable[str], off: dict[str, str]) -> str:
    """Write a policy file. Each router runs it when it starts, and is so patched."""
    lines = [
        "from unittest import mock",
        f"from agents.policies.{timers} import allocate",
        f"MECHANISMS = {list(mechanisms)}",
        *(f"mock.patch('agents.{name}', {value}).start()" for name, value in off.items()),
    ]
    (file := folder / "patched.py").write_text("\n".join(lines))
    return str(file)


def _mechanisms_without(name: str) -> list[str]:
    if name == "probing":
        return ["repeated_requests", "spared_updates", "frugal_centrality"]
    dependent = "queue_costs" if name == "traffic_watch" else ""
    return [each for each in NAMES if each not in (name, dependent)]


def _simulate(source: str, situation: Situation, without: str) -> list[float]:
    off = (HEURISTICS[without].off if without else None) or {}
    timers = "detour" if situation.probes else "uniform"
    mechanisms = _mechanisms_without(without) if situation.probes else []
    with tempfile.TemporaryDirectory() as name:
        policy = _policy(Path(name), timers, mechanisms, off)
        keys = {"maps": source, "backend": "sim", "policies": policy, "failures": "mix:12"}
        results = measured(keys | situation.keys, Path(name, "run"))
        arm = results.result.baseline
        at_rest = (
            arm.witness.rest_probe_loss_share or results.arms["rest_undelivered_share"].iloc[0]
        )
    loss = arm.undelivered.per_failure.value if arm.trials else 100 * at_rest
    cost = arm.cost
    for_repair = (cost.repair_control_packets or 0) / max(arm.trials, 1)
    figures = loss, cost.control_packets_per_second, cost.control_bytes_per_second, for_repair
    return [each or 0.0 for each in figures]


def simulated_table(source: str, names: Iterable[str]) -> str:
    """Pairs are with it and without. The loss is to a failure, or else a percentage at rest."""
    whole: dict[str, list[float]] = {}
    rows = []
    for name in names:
        words = HEURISTICS[name].situation
        if words not in whole:
            whole[words] = _simulate(source, _SITUATIONS[words], "")
        pairs = zip(whole[words], _simulate(source, _SITUATIONS[words], name), strict=True)
        rows.append([f"`{name}`", words, *(" and ".join(map(amount, pair)) for pair in pairs)])
    return markdown(["rule", "situation", "loss", "packets/s", "bytes/s", "packets a repair"], rows)


def _emulate(source: str, off: dict[str, str], programs: int) -> list[float] | None:
    """Boot a map and fail its busiest router. Return None if the routers never find routes."""
    with tempfile.TemporaryDirectory() as name, busy_host(programs):
        policy = _policy(Path(name), "detour", NAMES, off)
        keys = {"maps": source, "policies": policy, "failures": "top:1", "slowdown": 1}
        result = measured(keys | {"window": 4}, Path(name, "run")).result
    arm = result.arms[0]
    if not arm.trials:
        return None
    figures = arm.cost.convergence_seconds, arm.undelivered.path_seconds
    return [each or 0.0 for each in (*figures, arm.cost.repair_control_packets)]


def lag_table(source: str, programs: int, repeats: int) -> str:
    """Each cell has a figure for each repeat."""
    runs: dict[str, list[list[float] | None]] = {name: [] for name in _FOR_LAG}
    for _ in range(repeats):
        for name, off in _FOR_LAG.items():
            runs[name].append(_emulate(source, off, programs))
            print(name, runs[name][-1], file=sys.stderr)
    header = ["switched off", "seconds to boot", "loss to the failure", "packets for the repair"]
    rows = [
        [name, *("; ".join(amount(run[i]) if run else "never" for run in each) for i in range(3))]
        for name, each in runs.items()
    ]
    return markdown(header, rows)


def main() -> None:
    if CORE.name != "plain":
        os.execve(sys.executable, sys.orig_argv, os.environ | {"LOADMESH_CORE": "plain"})
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", help="its routers 0 and 1 must be neighbours")
    parser.add_argument("--heuristics", nargs="+", choices=HEURISTICS, default=list(HEURISTICS))
    parser.add_argument("--lag", type=int, metavar="REPEATS", help="try the rules for lag instead")
    parser.add_argument("--programs", type=int, default=0, help="so many take the cores meanwhile")
    options = parser.parse_args()
    logging.getLogger("loadmesh").setLevel(logging.ERROR)
    if options.lag:
        print(lag_table.__doc__, lag_table(options.map, options.programs, options.lag), sep="\n")
    else:
        print(simulated_table.__doc__, simulated_table(options.map, options.heuristics), sep="\n")


if __name__ == "__main__":
    main()
