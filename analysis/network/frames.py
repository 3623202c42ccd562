"""Ethernet frames as both back ends report them, and which of them are control traffic."""

import socket
from collections.abc import Callable
from typing import NamedTuple

from analysis.network.conditions import ETHERNET_HEADER
from analysis.network.families import IPV4, IPV6

DATA_PORT = 9  # discard; our test packets go there
BGP_PORT = 179
OSPF = 89
LLC = ETHERNET_HEADER  # The offset of what a frame holds that is not IP.
ISIS = bytes.fromhex("fefe0383")  # its LLC header, and the first octet of its own
_ARP = b"\x08\x06"
_IPV6_PROTOCOL = ETHERNET_HEADER + IPV6.protocol_at
_IPV6_PAYLOAD = ETHERNET_HEADER + IPV6.header
_IPV4_PROTOCOL = ETHERNET_HEADER + IPV4.protocol_at
_IPV4_FRAGMENT = slice(ETHERNET_HEADER + 6, ETHERNET_HEADER + 8)
_RPL = 155  # the one routing protocol that rides on ICMPv6
_BGP_MARKER = b"\xff" * 16

# Told of each control packet that leaves a router: router, port, time and Ethernet frame.
Listener = Callable[[int, int, float, bytes], None]


class Segment(NamedTuple):
    """A segment of TCP. Its ends are each an address and a port."""

    source: tuple[bytes, int]
    destination: tuple[bytes, int]
    number: int
    acknowledged: int
    flags: int
    data: bytes


def transport(frame: bytes) -> tuple[int | None, bytes]:
    """Return the protocol that an IP frame carries and its octets; None if it shows none."""
    kind = frame[12:14]
    if kind == IPV6.ether_type and len(frame) >= _IPV6_PAYLOAD + 8:
        protocol = frame[_IPV6_PROTOCOL]
        if protocol != socket.IPPROTO_HOPOPTS:
            return protocol, frame[_IPV6_PAYLOAD:]
        return frame[_IPV6_PAYLOAD], frame[_IPV6_PAYLOAD + 8 * (frame[_IPV6_PAYLOAD + 1] + 1) :]
    if kind == IPV4.ether_type and len(frame) >= ETHERNET_HEADER + IPV4.header + 8:
        is_later_fragment = int.from_bytes(frame[_IPV4_FRAGMENT]) & 0x1FFF
        if not is_later_fragment:
            start = ETHERNET_HEADER + 4 * (frame[ETHERNET_HEADER] & 0x0F)
            return frame[_IPV4_PROTOCOL], frame[start:]
    return None, b""


def udp_payload(frame: bytes, port: int) -> bytes:
    """Return what a frame carries to that UDP port, which is nothing if it goes elsewhere."""
    protocol, octets = transport(frame)
    return octets[8:] if protocol == socket.IPPROTO_UDP and octets[2:4] == port.to_bytes(2) else b""


def tcp_segment(frame: bytes) -> Segment | None:
    protocol, octets = transport(frame)
    if protocol != socket.IPPROTO_TCP or len(octets) < 20:
        return None
    source, destination = _addresses(frame)
    return Segment(
        (source, int.from_bytes(octets[:2])),
        (destination, int.from_bytes(octets[2:4])),
        int.from_bytes(octets[4:8]),
        int.from_bytes(octets[8:12]),
        octets[13],
        octets[4 * (octets[12] >> 4) :],
    )


def bgp_messages(frame: bytes) -> list[tuple[int, bytes]]:
    """List the type and the body of each message of BGP that lies whole in a frame."""
    segment = tcp_segment(frame)
    if not segment or BGP_PORT not in (segment.source[1], segment.destination[1]):
        return []
    messages = []
    rest = segment.data
    while rest.startswith(_BGP_MARKER) and 19 <= (size := int.from_bytes(rest[16:18])) <= len(rest):
        messages.append((rest[18], rest[19:size]))
        rest = rest[size:]
    return messages


def is_control(frame: bytes) -> bool:
    """Take everything for the routing protocol's, except test data and what the kernel says."""
    protocol, octets = transport(frame)
    if protocol == socket.IPPROTO_ICMPV6:
        return octets[:1] == _RPL.to_bytes()
    if protocol in (socket.IPPROTO_ICMP, socket.IPPROTO_IGMP) or frame[12:14] == _ARP:
        return False
    return not udp_payload(frame, DATA_PORT)


def with_udp_checksum(frame: bytes) -> bytes:
    """Fill in the checksum of a UDP frame. The simulator skips it, and so does a virtual link."""
    protocol, octets = transport(frame)
    if protocol != socket.IPPROTO_UDP or int.from_bytes(octets[4:6]) != len(octets):
        return frame
    payload = octets[8:]
    # A number is congruent to the sum of its 16-bit words, modulo 0xFFFF.
    words = b"".join([*_addresses(frame), octets[:6], payload, bytes(len(payload) % 2)])
    total = int.from_bytes(words) + len(octets) + socket.IPPROTO_UDP
    return frame[: 6 - len(octets)] + (0xFFFF - total % 0xFFFF).to_bytes(2) + payload


def _addresses(frame: bytes) -> tuple[bytes, bytes]:
    """Return the source and the destination, which end the header in both families."""
    family = IPV4 if frame[12:14] == IPV4.ether_type else IPV6
    middle = ETHERNET_HEADER + family.header - family.octets
    return frame[middle - family.octets : middle], frame[middle : middle + family.octets]
