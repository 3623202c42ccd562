"""One router's socket for data packets."""

import contextlib
import socket
from collections.abc import Iterator
from pathlib import Path

from analysis.network.conditions import SMALL_PACKET
from patches.namespaces import entered
from testbed.experiment import addressing
from testbed.experiment.packets.frames import DATA_PORT

_IP_FREEBIND = 15


class DataSocket:
    def __init__(self, address: bytes, namespace: Path, packet_size: int) -> None:
        self._padding = bytes(packet_size - SMALL_PACKET)
        with entered(namespace):
            self.socket = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        self.target = addressing.text(address), DATA_PORT
        # On a busy host the kernel may not yet have made the new address usable.
        self.socket.setsockopt(socket.SOL_IP, _IP_FREEBIND, 1)
        self.socket.bind(self.target)
        self.socket.setblocking(False)

    def send(self, number: int, target: tuple[str, int]) -> None:
        with contextlib.suppress(OSError):  # without a route the packet is lost at its source
            self.socket.sendto(number.to_bytes(8) + self._padding, target)

    def read(self) -> Iterator[int]:
        """Yield the number of each packet that has arrived."""
        with contextlib.suppress(OSError):
            while True:
                yield int.from_bytes(self.socket.recv(8))
