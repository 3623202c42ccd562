"""Ethernet frames as both back ends report them, and which of them are control traffic."""

import socket
from collections.abc import Callable

DATA_PORT = 9  # discard; our test packets go there
OSPF = 89
LLC = 14  # The offset of what a frame holds that is not IPv6.
ISIS = bytes.fromhex("fefe0383")  # its LLC header, and the first octet of its own
_IPV6 = b"\x86\xdd"
# Offsets in an Ethernet frame that holds IPv6.
_NEXT_HEADER = 20
_ADDRESSES = 22
_PAYLOAD = 54
_RPL = 155  # the one routing protocol that rides on ICMPv6

# Told of each control packet that leaves a router: router, port, time and Ethernet frame.
Listener = Callable[[int, int, float, bytes], None]


def transport(frame: bytes) -> tuple[int | None, bytes]:
    """Return the protocol that an IPv6 frame carries and its octets; None if it is not IPv6."""
    if frame[12:14] != _IPV6 or len(frame) < _PAYLOAD + 8:
        return None, b""
    protocol = frame[_NEXT_HEADER]
    start = _PAYLOAD
    if protocol == socket.IPPROTO_HOPOPTS:
        protocol = frame[start]
        start = start + 8 * (frame[start + 1] + 1)
    return protocol, frame[start:]


def udp_payload(frame: bytes, port: int) -> bytes:
    """Return what a frame carries to that UDP port, which is nothing if it goes elsewhere."""
    protocol, octets = transport(frame)
    return octets[8:] if protocol == socket.IPPROTO_UDP and octets[2:4] == port.to_bytes(2) else b""


def is_control(frame: bytes) -> bool:
    """Take everything for the routing protocol's, except test data and the kernel's own ICMPv6."""
    protocol, octets = transport(frame)
    if protocol == socket.IPPROTO_ICMPV6:
        return octets[:1] == _RPL.to_bytes()
    return not udp_payload(frame, DATA_PORT)


def with_udp_checksum(frame: bytes) -> bytes:
    """Fill in the checksum of a UDP frame. The simulator skips it, and so does a virtual link."""
    if transport(frame)[0] != socket.IPPROTO_UDP or frame[_NEXT_HEADER] != socket.IPPROTO_UDP:
        return frame
    head = frame[: _PAYLOAD + 6]
    payload = frame[_PAYLOAD + 8 :]
    # A number is congruent to the sum of its 16-bit words, modulo 0xFFFF.
    words = int.from_bytes(head[_ADDRESSES:] + payload + bytes(len(payload) % 2))
    total = words + 8 + len(payload) + socket.IPPROTO_UDP
    return head + (0xFFFF - total % 0xFFFF).to_bytes(2) + payload
