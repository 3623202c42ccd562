"""A trial's control traffic as a pcapng file for Wireshark."""

import tempfile
from pathlib import Path

from testbed.experiment.control_traffic import SentFrame
from topologies import Topology

_ETHERNET = 1
_LONGEST_NAME = 100


def pcapng(topology: Topology, frames: list[SentFrame]) -> bytes:
    """Give each direction of each link an interface. The failure is at the time 0."""
    from scapy.packet import Raw
    from scapy.utils import PcapNgWriter

    names = [node[:_LONGEST_NAME] for node in topology.nodes]
    with tempfile.NamedTemporaryFile() as file:
        with PcapNgWriter(file.name) as writer:
            writer.linktype = _ETHERNET
            writer.write_header(None)
            for router, neighbour, time, frame in sorted(frames, key=lambda sent: sent[2]):
                packet = Raw(frame)
                packet.time, packet.sniffed_on = time, f"{names[router]} > {names[neighbour]}"
                writer.write_packet(packet)
        return Path(file.name).read_bytes()
