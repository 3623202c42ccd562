"""Perfect wires that may fall silent. A bridge joins the two ends, and each has a gate."""

from collections.abc import Sequence
from pathlib import Path

from analysis.record.events import Damage
from patches.namespaces import entered
from testbed.emulation.host.devices import Devices
from testbed.emulation.links.gate import LinkGate
from testbed.emulation.links.medium import Plug, socket_name


class Splices:
    def __init__(self, namespace: Path, plugs: list[Plug], damage: Damage) -> None:
        self._damage = damage
        self._gates: dict[int, dict[int, LinkGate]] = {}  # by sender and receiver
        with entered(namespace):
            devices = Devices()
        for router, port in plugs:
            name = socket_name(router, port)
            bridge = "wire{}-{}".format(*sorted((router, port.number)))
            if router < port.number:
                devices.add_bridge(bridge)
            devices.join_bridge(name, bridge)
            self._gates.setdefault(port.number, {})[router] = LinkGate(devices, name)
            devices.bring_up(name)

    def update(self, routers: Sequence[int]) -> None:
        for router in routers:
            for neighbour, gate in self._gates.get(router, {}).items():
                gate.set_closed(self._damage.blocks(router, neighbour))
