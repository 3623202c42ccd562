"""A trial's control traffic as a pcapng file for Wireshark."""

import math
import tempfile
from pathlib import Path

from analysis.network.frames import with_udp_checksum
from testbed.experiment.network import Network
from testbed.experiment.packets.hellos import hellos_in
from testbed.scenario.plan import Plan

_ETHERNET = 1

_Sent = tuple[float, int, int, bytes]  # The time, the router, its port, and the frame.


class Capture:
    """Keeps all that the routers send during a trial, and each port's last hello before it."""

    def __init__(self, network: Network, plan: Plan, arm: int) -> None:
        self._network = network
        self._plan = plan
        self._arm = arm
        self._kinds = plan.habits(arm).hellos
        self._last_hellos: dict[tuple[int, int], _Sent] = {}
        self._sent: list[_Sent] = []
        self._origin = math.inf

    def listen(self) -> None:
        self._network.record(self._note)

    def begin_trial(self) -> None:
        self.listen()
        self._origin = self._network.now()

    def end_trial(self, *, is_wanted: bool) -> bytes | None:
        """Stop listening, and return the file if it is wanted."""
        self._network.record(None)
        file = self._pcapng() if is_wanted else None
        self._last_hellos = {}
        self._sent = []
        self._origin = math.inf
        return file

    def _note(self, router: int, port: int, time: float, frame: bytes) -> None:
        if time >= self._origin:
            self._sent.append((time, router, port, frame))
        elif hellos_in(frame, self._kinds):
            self._last_hellos[router, port] = (time, router, port, frame)

    def _pcapng(self) -> bytes:
        """The failure is at the time 0. The format has no earlier one, so a comment says those."""
        from scapy.packet import Raw
        from scapy.utils import PcapNgWriter

        names = self._plan.ports[self._arm].names(self._plan.topology)
        with tempfile.NamedTemporaryFile() as file:
            with PcapNgWriter(file.name) as writer:
                writer.linktype = _ETHERNET
                writer.write_header(None)
                for time, router, port, frame in [*sorted(self._last_hellos.values()), *self._sent]:
                    packet = Raw(with_udp_checksum(frame))
                    packet.time = max(time - self._origin, 0.0)
                    packet.sniffed_on = names[router, port]
                    if time < self._origin:
                        packet.comment = f"{self._origin - time:.3f} s before the failure".encode()
                    writer.write_packet(packet)
            return Path(file.name).read_bytes()
