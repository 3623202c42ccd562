"""Babel's UDP socket."""

import contextlib
import socket
import struct
from pathlib import Path
from typing import Final, NamedTuple

from agents.babel.link.interface import Datagram
from agents.babel.wire.message import GROUP, PORT

# A request to join a multicast group has the same shape.
_PACKET_INFO: Final = struct.Struct("=16sI")
_NETWORK_CONTROL = 0xC0
_SO_MEMINFO = 55
_MEMINFO_DROPS = struct.Struct("=32xI")


class Received(NamedTuple):
    data: bytes
    interface: int
    source: bytes
    destination: bytes


class Transport:
    def __init__(self) -> None:
        self.socket = sock = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        for option, value in (
            (socket.IPV6_V6ONLY, 1),
            (socket.IPV6_RECVPKTINFO, 1),
            (socket.IPV6_MULTICAST_LOOP, 0),
            (socket.IPV6_MULTICAST_HOPS, 1),
            (socket.IPV6_UNICAST_HOPS, 1),
            (socket.IPV6_TCLASS, _NETWORK_CONTROL),
        ):
            sock.setsockopt(socket.IPPROTO_IPV6, option, value)
        for buffer in (socket.SO_RCVBUF, socket.SO_SNDBUF):
            sock.setsockopt(socket.SOL_SOCKET, buffer, 4 << 20)
        sock.bind(("::", PORT))
        sock.setblocking(False)
        self._sources: dict[int, list[tuple[int, int, bytes]]] = {}
        self._drops = 0
        self._buffer = memoryview(bytearray(0xFFFF))

    def join(self, index: int, address: bytes) -> None:
        membership = _PACKET_INFO.pack(GROUP, index)
        self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, membership)
        source = _PACKET_INFO.pack(address, index)
        self._sources[index] = [(socket.IPPROTO_IPV6, socket.IPV6_PKTINFO, source)]

    def leave(self, index: int) -> None:
        del self._sources[index]
        with contextlib.suppress(OSError):  # The interface may be gone.
            membership = _PACKET_INFO.pack(GROUP, index)
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_LEAVE_GROUP, membership)

    def rejoin(self) -> list[int]:
        """Join the group again where the kernel has forgotten us, and list those interfaces.

        It does so without a word when an MTU dips below 1,280, or a device is made anew.
        """
        rows = map(bytes.split, Path("/proc/thread-self/net/igmp6").read_bytes().splitlines())
        joined = {int(row[0]) for row in rows if row[2] == GROUP.hex().encode()}
        lost = [index for index in self._sources if index not in joined]
        for index in lost:
            membership = _PACKET_INFO.pack(GROUP, index)
            for option in (socket.IPV6_LEAVE_GROUP, socket.IPV6_JOIN_GROUP):
                with contextlib.suppress(OSError):  # If it has just gone again, we shall hear.
                    self.socket.setsockopt(socket.IPPROTO_IPV6, option, membership)
        return lost

    def send(self, datagrams: list[Datagram]) -> int:
        """Send datagrams, and return how many failed. Babel treats those as lost packets."""
        failures = 0
        for datagram in datagrams:
            index = datagram.interface
            payload = datagram.payload
            target = (socket.inet_ntop(socket.AF_INET6, datagram.destination), PORT, 0, index)
            try:
                self.socket.sendmsg([payload], self._sources[index], 0, target)
            except OSError:
                failures += 1
        return failures

    def new_drops(self) -> int:
        """The datagrams that the kernel has found no room for, since the last call."""
        info = self.socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO_DROPS.size)
        before = self._drops
        (self._drops,) = _MEMINFO_DROPS.unpack(info)
        return (self._drops - before) & 0xFFFFFFFF

    def receive(self, limit: int) -> list[Received]:
        """Read up to `limit` waiting datagrams."""
        received = []
        for _ in range(limit):
            try:
                size, ancillary, _, sender = self.socket.recvmsg_into([self._buffer], 64)
            except OSError:
                break
            if ancillary and sender[1] == PORT:
                destination, index = _PACKET_INFO.unpack(ancillary[0][2])
                source = socket.inet_pton(socket.AF_INET6, sender[0])
                received.append(Received(bytes(self._buffer[:size]), index, source, destination))
        return received
