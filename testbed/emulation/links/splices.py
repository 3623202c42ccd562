"""Perfect wires that may fall silent. A bridge joins the two ends, and each has a gate."""

from collections.abc import Sequence
from pathlib import Path

from analysis.network.hops import Hop, hop_name, reverse
from analysis.network.state import NetworkState
from patches.namespaces import entered
from testbed.emulation.host.devices import Devices
from testbed.emulation.links.gate import LinkGate
from testbed.emulation.links.medium import Plug, socket_name


class Splices:
    def __init__(self, namespace: Path, plugs: list[Plug], state: NetworkState) -> None:
        self._state = state
        self._gates: dict[int, dict[Hop, LinkGate]] = {}  # by sender and hop
        with entered(namespace):
            devices = Devices()
        for router, port in plugs:
            name = socket_name(router, port)
            far_end = reverse((router, port.number))
            first, hop = min((router, port.number), far_end)
            bridge = f"wire{first}-{hop_name(hop)}"
            if router == first:
                devices.add_bridge(bridge)
            devices.join_bridge(name, bridge)
            # The gate in front of a port holds back what the far end sends.
            self._gates.setdefault(far_end[0], {})[far_end[1]] = LinkGate(devices, name)
            devices.bring_up(name)

    def update(self, routers: Sequence[int]) -> None:
        for router in routers:
            for hop, gate in self._gates.get(router, {}).items():
                gate.set_closed(self._state.blocks((router, hop)))
