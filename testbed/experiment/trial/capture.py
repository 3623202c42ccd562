"""A trial's control traffic as a pcapng file for Wireshark."""

import tempfile
from pathlib import Path

from analysis.network.hops import lane_of, neighbour_of
from testbed.experiment.control_traffic import SentFrame
from testbed.scenario.plan import Plan

_ETHERNET = 1
_LONGEST_NAME = 100


def pcapng(plan: Plan, arm: int, frames: list[SentFrame]) -> bytes:
    """Give each port an interface in the file. The failure is at the time 0."""
    from scapy.packet import Raw
    from scapy.utils import PcapNgWriter

    names = [node[:_LONGEST_NAME] for node in plan.topology.nodes]
    with tempfile.NamedTemporaryFile() as file:
        with PcapNgWriter(file.name) as writer:
            writer.linktype = _ETHERNET
            writer.write_header(None)
            for router, number, time, frame in sorted(frames, key=lambda sent: sent[2]):
                packet = Raw(frame)
                port = plan.ports[arm].towards[router][number]
                to = names[neighbour_of(number)] + (
                    f"#{lane + 1}" if (lane := lane_of(number)) else ""
                )
                to = to if len(port.links) == 1 else f"{port.medium} {port.name}"
                packet.time = time
                packet.sniffed_on = f"{names[router]} > {to}"
                writer.write_packet(packet)
        return Path(file.name).read_bytes()
