"""How long a repair takes with thousands of prefixes, beside tuned babeld, emulated.

A link of a ring loses its carrier, so nothing has to be detected. The time runs until the last
prefix has a working path from every router, as their kernels announce it.
"""

import argparse
import gc
import json
from statistics import fmean
from typing import Any
from unittest import mock

from agents.daemon.kernel import netlink
from analysis.loss.statistics import Estimate, half_width
from analysis.network import addressing
from analysis.network.destinations import Destinations
from analysis.network.events import RESET_ALL, Event
from analysis.network.families import IPV6
from analysis.network.faults import ACTIONS
from analysis.phrases import with_interval
from scripts.benchmarks.daemon.sandboxing import measure_inside
from testbed.emulation.instruments.kernel_routes import KernelRoutes
from testbed.emulation.network import EmulatedNetwork
from testbed.scenario.plan import make_plan
from testbed.scenario.settings import Scenario
from topologies import read_map

_ROUTERS = 5
_CUT = {0, 1}
_SETTLING = 15.0
_WATCHED = 8.0
_ARMS = {"loadmesh": "best", "babeld-tuned": "uniform"}


class _Paths:
    """The routes to each further prefix, followed through the kernels' messages."""

    def __init__(self, counts: list[int]) -> None:
        further = [
            IPV6.further_prefixes(Destinations(len(counts), counts), r) for r in range(len(counts))
        ]
        self._origins = {prefix: r for r, own in enumerate(further) for prefix in own}
        self._routes: dict[tuple[bytes, int], dict[int, int | None]] = {}  # next hops by priority
        self.cut: set[int] = set()

    def read(self, router: int, data: bytes) -> set[bytes]:
        """Return the prefixes that these messages are about."""
        changed = set()
        for kind, body in netlink.messages(data):
            if (route := netlink.decode_route(body)).prefix in self._origins:
                changed.add(route.prefix)
                hops = self._routes.setdefault((route.prefix, router), {})
                hops[route.priority] = next(map(addressing.router_of, route.gateways), None)
                if kind == netlink.DELETE_ROUTE:
                    del hops[route.priority]
        return changed

    def broken(self, among: set[bytes] | None = None) -> set[bytes]:
        prefixes = self._origins if among is None else among
        return {p for p in prefixes if not all(self._arrives(p, r) for r in range(_ROUTERS))}

    def _arrives(self, prefix: bytes, router: int) -> bool:
        for _ in range(_ROUTERS):
            if router == self._origins[prefix]:
                return True
            hops = self._routes.get((prefix, router))
            if not hops or (hop := hops[min(hops)]) is None or {router, hop} == self.cut:
                return False
            router = hop
        return False


def _repair_time(network: EmulatedNetwork, paths: _Paths, heard: list[Any]) -> float:
    """Cut the link of a whole network. A repair that is not over counts for the time watched."""
    for _ in range(10):
        network.advance(network.now() + _SETTLING)
        while heard:
            paths.read(*heard.pop(0)[1:])
        if not paths.broken():
            break
    else:
        raise SystemExit(f"{len(paths.broken())} prefixes never got a path from every router")
    link = network.state.map.topology.adjacency[min(_CUT)][max(_CUT)]
    with mock.patch.object(KernelRoutes, "reconcile"):  # it would keep us from listening
        began = network.apply(Event(0, ACTIONS["carrier"], links=(link,)))
    network.advance(began + _WATCHED)
    paths.cut = _CUT
    broken = paths.broken()
    last = began
    while heard:
        time, router, data = heard.pop(0)
        changed = paths.read(router, data)
        last = time if broken else last
        broken = broken - changed | paths.broken(changed)
    network.apply(RESET_ALL)
    paths.cut = set()
    return _WATCHED if broken else last - began


def _measure(daemon: str, prefixes: int | dict[str, int], repeats: int) -> list[float]:
    keys = {"maps": f"ring:{_ROUTERS}", "daemons": daemon, "policies": _ARMS[daemon]}
    keys |= {"failures": "0~1", "fault": "carrier"}
    scenario = Scenario.model_validate(keys | {"prefixes": prefixes})
    plan = make_plan(scenario, read_map(scenario.maps[0]))
    heard = []

    def note(table: KernelRoutes, data: bytes) -> None:
        heard.append((network.now(), table.router, data))

    with mock.patch.object(KernelRoutes, "apply", note):
        network = EmulatedNetwork(plan, 0)
        paths = _Paths(plan.links.map.prefixes)
        network.advance(network.now() + _SETTLING)
        return [_repair_time(network, paths, heard) for _ in range(repeats)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prefixes", type=int, default=5000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--daemons", nargs="+", choices=_ARMS, default=list(_ARMS))
    parser.add_argument("--inside", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    layouts: dict[str, int | dict[str, int]] = {
        "spread over all": options.prefixes // _ROUTERS,
        "all behind the link": {"0": options.prefixes},
    }
    if options.inside:
        gc.disable()  # a collection would make us note the routes late
        daemon, layout = options.inside
        print(json.dumps(_measure(daemon, layouts[layout], options.repeats)))
        return
    for layout in layouts:
        for daemon in options.daemons:
            seconds = measure_inside("many_prefixes", daemon, layout)
            each = ", ".join(f"{value:.3f}" for value in seconds)
            mean = Estimate.of_loss(fmean(seconds), half_width(seconds, 0.95))
            print(f"{layout}, {daemon}: {with_interval(mean)} s; {each}", flush=True)


if __name__ == "__main__":
    main()
