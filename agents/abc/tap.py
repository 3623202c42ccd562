"""A scapy tap on the packets that a router forwards."""

import contextlib
import ctypes
import socket
import struct
from collections.abc import Collection

from scapy.arch.linux import L2ListenSocket
from scapy.interfaces import NetworkInterface

from agents.abc.counters import Counters
from agents.abc.flows import FlowKeys

_SOL_PACKET, _PACKET_STATISTICS, _SO_ATTACH_FILTER = 263, 6, 26
_ETHERNET = 14
_SNAP_LENGTH = 128

# Classic BPF, written out because compiling a filter would need libpcap. A row is an operation,
# the rows to skip if true and if false, and an operand.
_FORWARDED = (
    (0x20, 0, 0, 0xFFFFF004),  # load the packet's direction
    (0x15, 0, 6, socket.PACKET_OUTGOING),
    (0x28, 0, 0, 12),  # load the EtherType
    (0x15, 3, 0, 0x0800),
    (0x15, 0, 3, 0x86DD),
    (0x28, 0, 0, _ETHERNET + 8),  # load the start of the IPv6 source
    (0x15, 1, 0, 0xFE80),  # link-local: Babel and neighbour discovery
    (0x06, 0, 0, _SNAP_LENGTH),
    (0x06, 0, 0, 0),
)


class Tap:
    """Listens in the network namespace in which it is made."""

    def __init__(
        self,
        interfaces: Collection[str],
        own: Collection[bytes],
        features: Collection[str],
        precision: int,
    ) -> None:
        self._keys, self._precision = FlowKeys(features, own), precision
        self._counters = Counters(precision)
        self.sockets = {name: _listen(name) for name in interfaces}

    def read(self, interface: str) -> None:
        with contextlib.suppress(OSError):  # nothing is waiting, or the interface is down
            while True:
                frame = self.sockets[interface].ins.recv(_SNAP_LENGTH)
                if key := self._keys(frame, _ETHERNET, len(frame)):
                    self._counters.count(key, interface)

    def close_window(self) -> Counters:
        """Return what has been counted since the last call, and start again from zero."""
        for name, listener in self.sockets.items():
            self.read(name)
            statistics = listener.ins.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8)
            self._counters.drops += struct.unpack("II", statistics)[1]
        counters, self._counters = self._counters, Counters(self._precision)
        return counters


def _listen(name: str) -> L2ListenSocket:
    # scapy's own list of interfaces is of the namespace in which it was imported.
    interface = NetworkInterface(None, {"name": name, "network_name": name})  # type: ignore[arg-type]
    listener = L2ListenSocket(interface, promisc=False, nofilter=1)
    program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *row) for row in _FORWARDED))
    reference = struct.pack("HP", len(_FORWARDED), ctypes.addressof(program))
    listener.ins.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, reference)
    listener.ins.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    listener.ins.setblocking(False)
    return listener
