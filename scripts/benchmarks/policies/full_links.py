"""The computed loss on full links against that of test packets, on each back end and clock.

A link of SNDlib's Abilene is down for 20 s, under that map's own demands.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.centrality.route_load import route_load
from analysis.network.forwarding import Forwarding
from scripts.benchmarks.tables import excess, markdown, measured
from testbed.scenario.plan import make_plan
from testbed.scenario.settings import Scenario
from topologies import read_map

_MAP = "sndlib/abilene"
_CUT = {"links": [["1", "4"]]}
_COMMON: dict[str, Any] = {
    "maps": _MAP,
    "traffic": "demands",
    "policies": ["uniform", "best"],
    "timelines": [{"name": "down", "events": [_CUT, _CUT | {"at": 20, "action": "restore"}]}],
    "probes": 2000,
}
_UTILISATIONS = 1.1, 1.5, 2.0
_WAYS = {
    "simulated": {"backend": "sim"},
    "on the virtual clock": {"clock": "virtual"},
    "in real time": {"clock": "real"},
}


def _loads() -> tuple[Floats, Floats]:
    """Return what each router sends to each neighbour, at rest and once the link is down."""
    plan = make_plan(Scenario.model_validate(_COMMON), read_map(_MAP))
    states = plan.links.state(), plan.links.state(after=plan.failures[0].events[:1])
    before, after = (
        route_load(Forwarding.shortest(state.costs()), state.costs(), plan.demand).link
        for state in states
    )
    return before, after


def _cases() -> dict[str, dict[str, Any]]:
    """One narrow link has room at rest. If all are narrow, several are full at once."""
    before, after = _loads()
    has_room = after > max(_UTILISATIONS) * before
    a, b = np.unravel_index((after * has_room).argmax(), after.shape)
    nodes = read_map(_MAP).nodes
    detour = {"links": [[nodes[a], nodes[b]]], "one_way": True}
    cases: dict[str, dict[str, Any]] = {}
    for share in _UTILISATIONS:
        narrow = detour | {"capacity": after[a, b] / share}
        cases[f"one link of the detour at {share:.0%}"] = {"named": [narrow]}
    for share in _UTILISATIONS:
        cases[f"all links alike, the fullest at {share:.0%}"] = {"capacity": after.max() / share}
    return cases


def table(folder: Path) -> str:
    """Each pair of figures is of `uniform` and then `best`."""
    rows = []
    for number, (title, links) in enumerate(_cases().items()):
        cells = []
        for way, keys in _WAYS.items():
            run = measured(_COMMON | keys | {"links": links}, folder / f"{number} {way}").result
            gaps = (
                excess(arm.undelivered.demand_seconds, arm.witness.probe_demand_seconds)
                for arm in run.arms
            )
            cells.append(" and ".join(gaps))
        rows.append([title, *cells])
    return markdown(["capacities", *_WAYS], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the runs in it can be resumed")
    print(table.__doc__, table(parser.parse_args().out), sep="\n")


if __name__ == "__main__":
    main()
