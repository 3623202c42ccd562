"""The tables on IPv4: each daemon against test packets and its IPv6 twin, and timers for BGP."""

import time
from pathlib import Path
from statistics import median
from typing import Any

from analysis import Results
from analysis.network.families import FamilyName
from analysis.phrases import amount, with_interval
from analysis.results.arm.result import ArmResult
from scripts.benchmarks.tables import excess, gain, markdown
from scripts.results.bench import ROOT, Bench, Blocks
from testbed import Scenario, read_scenario, run

_ON_GEANT: dict[str, Any] = {"maps": "Geant2012", "clock": "virtual", "measure": "loss"}
_TIMINGS = 3
_TWINS = "loadmesh", "babeld", "bird", "ospf"


def measure(bench: Bench) -> Blocks:
    keys = _ON_GEANT | {"failures": "mix:12", "repeats": 2}
    rows = []
    for daemon in _TWINS:
        same = keys | {"daemons": daemon, "policies": "uniform"}
        ipv4, ipv6 = (
            _baseline(Scenario(**same, family=family, probes=1000), bench.folder / daemon / family)
            for family in ("ipv4", "ipv6")
        )
        ratios = [_time_against_ipv6(same, bench) for _ in range(_TIMINGS)]
        time_taken = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        twin = with_interval(ipv6.undelivered.per_failure)
        rows.append([f"`{daemon}`", *_beside_packets(ipv4), twin, time_taken])
    for daemon in ("rip", "bgp"):
        arms = [{"daemon": daemon, "hello": 10}]
        scenario = read_scenario(_example(daemon), **keys, arms=arms, probes=200)
        arm = _baseline(scenario, bench.folder / daemon)
        rows.append([f"`{daemon}`", *_beside_packets(arm), "", ""])
    header = ["daemon", "test packets against the routes", "loss to a failure", "over IPv6"]
    return {"families": markdown([*header, "time against IPv6"], rows)}


def bgp(bench: Bench) -> Blocks:
    rows = []
    for daemon, hello, weight in (("bgp", 10, None), ("bgp-bfd", 0.3, None), ("bgp", 10, "dist")):
        arms = [
            {"daemon": daemon, "policy": each, "hello": hello} for each in ("uniform", "detour")
        ]
        keys = _ON_GEANT | {"arms": arms, "failures": "mix", "window": 60}
        scenario = read_scenario(_example("bgp"), **keys, repeats=3, weight=weight)
        folder = bench.folder / f"{daemon}-{weight or 'equal'}"
        run(scenario, folder, report=False, resume=True)
        uniform, detour = Results(folder).result.arms
        rows.append(
            [
                f"`{daemon}`, every {hello:g} s",
                "lengths" if weight else "equal",
                *(amount(each.undelivered.per_failure.value) for each in (uniform, detour)),
                gain(detour.undelivered.reduction),
                excess(detour.cost.hellos_per_second, uniform.cost.hellos_per_second),
            ]
        )
    header = ["hellos", "the map's costs", "`uniform`", "`detour`", "reduction", "more hellos"]
    return {"bgp": markdown(header, rows)}


def _example(name: str) -> Path:
    return ROOT / "examples" / f"{name}.toml"


def _baseline(scenario: Scenario, folder: Path) -> ArmResult:
    run(scenario, folder, report=False, resume=True)
    return Results(folder).result.baseline


def _time_against_ipv6(keys: dict[str, Any], bench: Bench) -> float:
    """Leave out the test packets, which take most of the time and the same in both families."""

    def seconds(family: FamilyName) -> float:
        began = time.monotonic()
        run(Scenario(**keys, family=family), bench.unused("timed"), report=False)
        return time.monotonic() - began

    return seconds("ipv4") / seconds("ipv6")


def _beside_packets(arm: ArmResult) -> list[str]:
    return [
        excess(arm.witness.probe_path_seconds, arm.undelivered.path_seconds),
        with_interval(arm.undelivered.per_failure),
    ]
