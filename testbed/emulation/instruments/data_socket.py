"""One router's socket for data packets."""

import contextlib
import socket
from collections.abc import Iterator
from pathlib import Path

from analysis.network import addressing
from analysis.network.families import Family
from analysis.network.frames import DATA_PORT
from patches.namespaces import entered
from testbed.scenario.plan import Plan

_UDP_AND_NUMBER = 16  # octets
_IP_FREEBIND = 15

Target = tuple[str, int]


def target_at(address: bytes) -> Target:
    return addressing.text(address), DATA_PORT


def targets_in(plan: Plan) -> list[Target]:
    """List by destination where its packets are sent."""
    run_map = plan.links.map
    return [target_at(run_map.family.host_in(prefix)) for prefix in run_map.all_prefixes]


class DataSocket:
    def __init__(self, family: Family, address: bytes, namespace: Path, packet_size: int) -> None:
        self._padding = bytes(packet_size - family.header - _UDP_AND_NUMBER)
        with entered(namespace):
            self.socket = socket.socket(family.socket_family, socket.SOCK_DGRAM)
        # A router with further prefixes has one more socket on this port, for any address.
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        # On a busy host the kernel may not yet have made the new address usable.
        self.socket.setsockopt(socket.SOL_IP, _IP_FREEBIND, 1)
        self.socket.bind(target_at(address))
        self.socket.setblocking(False)

    def send(self, number: int, target: Target) -> None:
        with contextlib.suppress(OSError):  # without a route the packet is lost at its source
            self.socket.sendto(number.to_bytes(8) + self._padding, target)

    def read(self) -> Iterator[int]:
        """Yield the number of each packet that has arrived."""
        with contextlib.suppress(OSError):
            while True:
                yield int.from_bytes(self.socket.recv(8))
