"""The routers' ABC taps."""

import os
import pickle
import selectors
import socket
import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from patches.namespaces import entered
from testbed.emulation.host.sandbox import python_module
from testbed.experiment.errors import NetworkError
from testbed.experiment.network import TapCounts
from testbed.scenario.plan import Plan

OnInput = Callable[[socket.socket, Callable[[], None]], object]


class TapPlan(NamedTuple):
    """Where to listen in each router, and what to count."""

    namespaces: list[Path]
    interfaces: list[list[str]]
    addresses: list[list[bytes]]  # What a router sends from these is not forwarded traffic.
    features: Sequence[str]
    precision: int


def plan_taps(plan: Plan, arm: int, namespaces: list[Path]) -> TapPlan:
    abc = plan.scenario.abc
    assert abc
    names = [[port.name for port in ports] for ports in plan.ports[arm].of]
    family = plan.links.map.family
    addresses = [
        [family.address(router), *(family.on_link(router, port.network) for port in ports)]
        for router, ports in enumerate(plan.ports[arm].of)
    ]
    return TapPlan(namespaces, names, addresses, abc.features, abc.precision)


class Taps:
    """They count in this process. On the virtual clock, time waits for them."""

    def __init__(self, plan: TapPlan, on_input: OnInput) -> None:
        from agents.abc.tap import Tap

        self._taps = []
        for namespace, names, addresses in zip(*plan[:3], strict=True):
            with entered(namespace):
                tap = Tap(names, addresses, plan.features, plan.precision)
            self._taps.append(tap)
            for name, listener in tap.sockets.items():
                on_input(listener.ins, partial(tap.read, name))

    def close_window(self) -> TapCounts:
        return [tap.close_window().stored() for tap in self._taps]


class TapProcess:
    """In real time they count in a process of their own, which yields to the daemons."""

    def __init__(self, plan: TapPlan) -> None:
        self._process = subprocess.Popen(
            python_module("testbed.emulation.instruments.taps"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._ask(tuple(plan))

    def close_window(self) -> TapCounts:
        return self._ask(None)

    def _ask(self, request: object) -> TapCounts:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            answer: TapCounts = pickle.load(self._process.stdout)
        except (BrokenPipeError, EOFError):
            raise NetworkError(
                f"the flow counters died with status {self._process.wait()}"
            ) from None
        return answer


def main() -> None:
    selector = selectors.DefaultSelector()
    plan = TapPlan(*pickle.load(sys.stdin.buffer))
    taps = Taps(plan, lambda source, read: selector.register(source, selectors.EVENT_READ, read))
    selector.register(sys.stdin.buffer, selectors.EVENT_READ)
    os.nice(10)
    while True:
        pickle.dump(taps.close_window(), sys.stdout.buffer)
        sys.stdout.buffer.flush()
        while all(ready := [key.data for key, _ in selector.select()]):
            for read in ready:
                read()
        pickle.load(sys.stdin.buffer)


if __name__ == "__main__":
    main()
