"""The routers' ABC taps. They share one process, which yields the processor to the daemons."""

import os
import pickle
import selectors
import subprocess
import sys
from pathlib import Path

from patches.namespaces import entered
from testbed.emulation.host.sandbox import python_module
from testbed.experiment import addressing
from testbed.experiment.errors import NetworkError
from testbed.experiment.network import TapCounts
from testbed.scenario.plan import Plan


class Taps:
    def __init__(self, plan: Plan, arm: int, namespaces: list[Path]) -> None:
        assert plan.scenario.abc
        self._process = subprocess.Popen(
            python_module("testbed.emulation.instruments.taps"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        names = [[port.name for port in ports] for ports in plan.ports[arm].of]
        abc, numbering = plan.scenario.abc, plan.scenario.addresses
        addresses = [addressing.address(router, numbering) for router in range(len(names))]
        self._ask((namespaces, names, addresses, abc.features, abc.precision))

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
    from agents.abc.tap import Tap

    namespaces, names, addresses, features, precision = pickle.load(sys.stdin.buffer)
    selector, taps = selectors.DefaultSelector(), []
    for router, namespace in enumerate(namespaces):
        with entered(namespace):
            taps.append(tap := Tap(names[router], [addresses[router]], features, precision))
        for name, listener in tap.sockets.items():
            selector.register(listener.ins, selectors.EVENT_READ, (tap, name))
    selector.register(sys.stdin.buffer, selectors.EVENT_READ)
    os.nice(10)
    while True:
        pickle.dump([tap.close_window().stored() for tap in taps], sys.stdout.buffer)
        sys.stdout.buffer.flush()
        while all(ready := [key.data for key, _ in selector.select()]):
            for tap, name in ready:
                tap.read(name)
        pickle.load(sys.stdin.buffer)


if __name__ == "__main__":
    main()
