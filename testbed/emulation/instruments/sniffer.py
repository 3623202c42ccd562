"""The Babel datagrams that one router puts on its links."""

import socket
import threading
import time

from agents.babel.wire.message import PORT
from patches.namespaces import entered
from testbed.experiment import addressing
from testbed.experiment.network import Listener

_ALL_PROTOCOLS, _IPV6 = 0x0003, 0x86DD
_UDP_PORTS = PORT.to_bytes(2) * 2


class Sniffer:
    def __init__(self, router: int, namespace: int) -> None:
        self._router = router
        with entered(namespace):
            self.socket = socket.socket(
                socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(_ALL_PROTOCOLS)
            )
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.socket.setblocking(False)

    def read(self, listener: Listener) -> None:
        while True:
            try:
                packet, (name, protocol, direction, *_) = self.socket.recvfrom(1 << 16)
            except OSError:
                return
            sent = direction == socket.PACKET_OUTGOING and protocol == _IPV6
            if sent and packet[6] == socket.IPPROTO_UDP and packet[40:44] == _UDP_PORTS:
                listener(self._router, addressing.neighbour_on(name), time.monotonic(), packet[48:])


def close_in_background(sniffers: list[Sniffer]) -> None:
    """Close sockets in a thread. Each takes some 20 ms, and a failure may be due meanwhile."""
    for sniffer in sniffers:
        threading.Thread(target=sniffer.socket.close, daemon=True).start()
