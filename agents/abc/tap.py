"""A scapy tap on the packets that a router forwards."""

import contextlib
import socket
import struct
from collections.abc import Collection

from scapy.arch.linux import L2ListenSocket
from scapy.interfaces import NetworkInterface

from agents.abc.counters import Counters
from agents.abc.flows import FlowKeys
from agents.bpf import attach_filter

_SOL_PACKET = 263
_PACKET_STATISTICS = 6
_ALL_PROTOCOLS = 3
_SNAP_LENGTH = 128
# The length of the link's header, by kind of device. Tunnels and PPP have none.
_HEADERS = {1: 14, 772: 14} | dict.fromkeys((512, 519, 768, 769, 776, 778, 823, 65534), 0)

# This BPF program passes outgoing IPv4 and IPv6 packets, unless their source is link-local.
_FORWARDED = (
    (0x20, 0, 0, 0xFFFFF004),  # Load the packet's direction.
    (0x15, 0, 6, socket.PACKET_OUTGOING),
    (0x20, 0, 0, 0xFFFFF000),  # Load the EtherType.
    (0x15, 3, 0, 0x0800),
    (0x15, 0, 3, 0x86DD),
    (0x28, 0, 0, 0xFFF00000 + 8),  # Load the start of the IPv6 source.
    (0x15, 1, 0, 0xFE80),  # Babel and neighbour discovery use fe80::.
    (0x06, 0, 0, _SNAP_LENGTH),
    (0x06, 0, 0, 0),
)
# At most so many packets are read at once, so that a flood cannot hold up a window.
_BURST = 10_000


class Tap:
    """Listens in the network namespace in which it is made."""

    def __init__(
        self,
        interfaces: Collection[str],
        own: Collection[bytes],
        features: Collection[str],
        precision: int,
    ) -> None:
        self.keys = FlowKeys(features, own)
        self._precision = precision
        self._counters = Counters(precision)
        self.sockets = {name: _listen(name) for name in interfaces}
        self._headers = {name: _header_length(name, s) for name, s in self.sockets.items()}

    def read(self, interface: str) -> None:
        receive = self.sockets[interface].ins.recv
        header = self._headers[interface]
        with contextlib.suppress(OSError):  # Nothing is waiting, or the interface is down.
            for _ in range(_BURST):
                frame = receive(_SNAP_LENGTH)
                if key := self.keys(frame, header, len(frame)):
                    self._counters.count(key, interface)

    def follow_new_devices(self) -> None:
        """Listen again to an interface that was removed and made anew, as tunnels often are."""
        for name, listener in self.sockets.items():
            with contextlib.suppress(OSError):
                if listener.ins.getsockname()[0] != name:
                    listener.ins.bind((name, _ALL_PROTOCOLS))

    def close_window(self) -> Counters:
        """Return what has been counted since the last call, and start again from zero."""
        for name, listener in self.sockets.items():
            self.read(name)
            statistics = listener.ins.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8)
            self._counters.drops += struct.unpack("II", statistics)[1]
        counters = self._counters
        self._counters = Counters(self._precision)
        return counters


def _listen(name: str) -> L2ListenSocket:
    # scapy's own list of interfaces is of the namespace in which it was imported.
    interface = NetworkInterface(None, {"name": name, "network_name": name})  # type: ignore[arg-type]
    listener = L2ListenSocket(interface, promisc=False, nofilter=1)
    attach_filter(listener.ins, _FORWARDED)
    listener.ins.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    listener.ins.setblocking(False)
    return listener


def _header_length(name: str, listener: L2ListenSocket) -> int:
    if (kind := listener.ins.getsockname()[3]) not in _HEADERS:
        raise ValueError(f"{name} is no Ethernet, Wi-Fi, PPP or tunnel; its type is {kind}")
    return _HEADERS[kind]
