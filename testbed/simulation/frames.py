"""The Ethernet frames that simulated datagrams would be on a real link."""

import socket
import struct
from typing import Final

from agents.babel.link.interface import Datagram
from agents.babel.wire.message import GROUP, PORT
from testbed.experiment import addressing

_IPV6: Final = bytes.fromhex("86dd60000000")  # the EtherType, and the version in the next header
_UDP_FOR_ONE_HOP: Final = bytes([socket.IPPROTO_UDP, 1])
_PORTS: Final = struct.pack("!HH", PORT, PORT)


class Framer:
    """Frames one router's datagrams. The checksum is slow, and only a capture needs it."""

    def __init__(self, router: int, *, checksums: bool) -> None:
        self._router = router
        self._checksums = checksums
        self._headers: dict[bytes, tuple[bytes, bytes]] = {}  # by destination

    def frame(self, datagram: Datagram) -> bytes:
        destination = datagram.destination
        payload = datagram.payload
        if destination not in self._headers:
            self._headers[destination] = self._headers_for(destination)
        link, addresses = self._headers[destination]
        length = (8 + len(payload)).to_bytes(2, "big")
        checksum = _checksum(addresses, payload) if self._checksums else b"\0\0"
        return b"".join(
            [link, length, _UDP_FOR_ONE_HOP, addresses, _PORTS, length, checksum, payload]
        )

    def _headers_for(self, destination: bytes) -> tuple[bytes, bytes]:
        if destination == GROUP:
            to = addressing.group_mac(GROUP)
        else:
            to = addressing.mac(addressing.router_of(destination))
        link = to + addressing.mac(self._router) + _IPV6
        return link, addressing.link_local(self._router) + destination


def _checksum(addresses: bytes, payload: bytes) -> bytes:
    length = 8 + len(payload)
    # A number is congruent to the sum of its 16-bit words, modulo 0xFFFF.
    words = int.from_bytes(addresses + payload + bytes(length % 2), "big")
    return (0xFFFF - (words + 2 * (PORT + length) + socket.IPPROTO_UDP) % 0xFFFF).to_bytes(2, "big")
