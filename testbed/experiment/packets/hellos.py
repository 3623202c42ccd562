"""Recognises the hellos of each protocol, so that they can be counted and can time a failure."""

import math
from collections.abc import Callable, Iterable

from agents.babel.wire import fields, parser
from agents.babel.wire.message import HELLO, PORT, Hello
from analysis.network.frames import ISIS, LLC, OSPF, bgp_messages, transport, udp_payload
from patches.adapter import HelloKind

_BFD_PORT = 3784
# BFD and BGP shorten each interval by up to a quarter (RFC 5880, section 6.8.7; RFC 4271, 10).
MEAN_GAP = 0.875
_ISIS_HELLOS = b"\x0f", b"\x10", b"\x11"  # on a LAN at each level, and point to point
_OSPF_INTERVALS = {bytes([2, 1]): slice(28, 30), bytes([3, 1]): slice(24, 26)}  # by its start
_BGP_KEEPALIVE = 4
UNSTATED = math.inf  # The next hello will come, but this one does not say when.


def hellos_in(frame: bytes, kinds: Iterable[HelloKind]) -> list[float]:
    """List a frame's hellos, each as the seconds until the next; 0 if it promises none."""
    return [seconds for kind in kinds for seconds in _READERS[kind](frame)]


def _babel(frame: bytes) -> list[float]:
    tlvs = fields.tlvs(parser.packet_body(udp_payload(frame, PORT)) or b"")
    body = b"".join(bytes([kind, len(value)]) + value for kind, value in tlvs if kind == HELLO)
    return [message.interval for message in parser.parse(body, b"") if isinstance(message, Hello)]


def _bfd(frame: bytes) -> list[float]:
    packet = udp_payload(frame, _BFD_PORT)
    return [int.from_bytes(packet[12:16]) / 1e6 * MEAN_GAP] if packet else []


def _isis(frame: bytes) -> list[float]:
    """A hello states only its holding time, which by convention is three intervals."""
    header = frame[LLC:]
    is_hello = header.startswith(ISIS) and header[7:8] in _ISIS_HELLOS
    return [int.from_bytes(header[18:20]) / 3] if is_hello else []


def _ospf(frame: bytes) -> list[float]:
    protocol, packet = transport(frame)
    interval = _OSPF_INTERVALS.get(packet[:2]) if protocol == OSPF else None
    return [int.from_bytes(packet[interval])] if interval else []


def _bgp(frame: bytes) -> list[float]:
    return [UNSTATED for kind, _ in bgp_messages(frame) if kind == _BGP_KEEPALIVE]


_READERS: dict[HelloKind, Callable[[bytes], list[float]]] = {
    "babel": _babel,
    "bfd": _bfd,
    "bgp": _bgp,
    "isis": _isis,
    "ospf": _ospf,
}
