"""The control traffic that one router puts on its ports."""

import ctypes
import socket
import struct
from collections.abc import Iterable
from pathlib import Path

from analysis.network.conditions import ETHERNET_HEADER
from analysis.network.families import Family
from analysis.network.frames import DATA_PORT, Listener, is_control
from analysis.network.ports import Port
from patches.namespaces import entered
from testbed.emulation.clocks.clock import Clock
from testbed.emulation.host.packet_socket import open_packet_socket

_ATTACH_FILTER = 26

# Socket filters in classic BPF: an operation, the instructions to skip if a test holds and if it
# does not, and an operand. They spare the controller each received packet and all test data.
_LOAD_WORD = 0x20
_LOAD_HALF = 0x28
_LOAD_BYTE = 0x30
_IF_EQUAL = 0x15
_KEEP_OCTETS = 0x06
_PACKET_TYPE = 0xFFFFF004
_NOTHING = [(_KEEP_OCTETS, 0, 0, 0)]


def _sent_and_no_data(family: Family) -> list[tuple[int, int, int, int]]:
    return [
        (_LOAD_WORD, 0, 0, _PACKET_TYPE),
        (_IF_EQUAL, 0, 5, socket.PACKET_OUTGOING),
        (_LOAD_BYTE, 0, 0, ETHERNET_HEADER + family.protocol_at),
        (_IF_EQUAL, 0, 2, socket.IPPROTO_UDP),
        (_LOAD_HALF, 0, 0, ETHERNET_HEADER + family.header + 2),  # UDP's destination port
        (_IF_EQUAL, 1, 0, DATA_PORT),
        (_KEEP_OCTETS, 0, 0, 1 << 16),
        *_NOTHING,
    ]


class Sniffer:
    """It stays open and is switched by its filter, as closing such a socket takes some 20 ms."""

    def __init__(
        self, router: int, namespace: Path, ports: Iterable[Port], family: Family, clock: Clock
    ) -> None:
        self._filter = _sent_and_no_data(family)
        self._router = router
        self._clock = clock
        self._ports = {port.name: port.number for port in ports}
        self._listener: Listener | None = None
        with entered(namespace):
            self.socket = open_packet_socket()
        self._set_filter(_NOTHING)

    def report_to(self, listener: Listener | None) -> None:
        self.read()
        if (listener is None) != (self._listener is None):
            self._set_filter(_NOTHING if listener is None else self._filter)
        self._listener = listener

    def read(self) -> None:
        while True:
            try:
                frame, (interface, *_) = self.socket.recvfrom(1 << 16)
            except OSError:
                return
            if self._listener and interface in self._ports and is_control(frame):
                self._listener(self._router, self._ports[interface], self._clock.now(), frame)

    def _set_filter(self, program: list[tuple[int, int, int, int]]) -> None:
        code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *i) for i in program))
        description = struct.pack("HP", len(program), ctypes.addressof(code))
        self.socket.setsockopt(socket.SOL_SOCKET, _ATTACH_FILTER, description)
