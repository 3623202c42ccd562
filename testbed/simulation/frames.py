"""The Ethernet frames that simulated datagrams would be on a real link."""

import socket
import struct
from typing import Final

from agents.babel.link.interface import Datagram
from agents.babel.wire.message import GROUP, PORT
from analysis.network import addressing

_IPV6: Final = bytes.fromhex("86dd60000000")  # the EtherType, and the version in the next header
_UDP_FOR_ONE_HOP: Final = bytes([socket.IPPROTO_UDP, 1])
_PORTS: Final = struct.pack("!HH", PORT, PORT)


class Framer:
    """Frames one router's datagrams. It leaves out the checksum, which only a capture needs."""

    def __init__(self, router: int) -> None:
        self._router = router
        self._headers: dict[bytes, tuple[bytes, bytes]] = {}  # by destination

    def frame(self, datagram: Datagram) -> bytes:
        destination = datagram.destination
        payload = datagram.payload
        if destination not in self._headers:
            self._headers[destination] = self._headers_for(destination)
        link, addresses = self._headers[destination]
        length = (8 + len(payload)).to_bytes(2, "big")
        return b"".join(
            [link, length, _UDP_FOR_ONE_HOP, addresses, _PORTS, length, b"\0\0", payload]
        )

    def _headers_for(self, destination: bytes) -> tuple[bytes, bytes]:
        if destination == GROUP:
            to = addressing.group_mac(GROUP)
        else:
            to = addressing.mac(addressing.router_of(destination))
        link = to + addressing.mac(self._router) + _IPV6
        return link, addressing.link_local(self._router) + destination
