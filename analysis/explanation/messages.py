"""Reads from a capture what the routers told each other about one destination."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from agents.babel.wire import parser
from agents.babel.wire.message import INFINITY, PORT, Prefix, RouteRequest, SeqnoRequest, Update
from analysis.network import addressing
from analysis.network.families import IPV4
from analysis.network.frames import ISIS, LLC, OSPF, bgp_messages, transport, udp_payload
from analysis.record.storage import DamagedError

# By the start of a link state update, the place of its first advertisement and of that one's type.
_OSPF_VERSIONS = {bytes([2, 4]): (28, slice(3, 4)), bytes([3, 4]): (20, slice(2, 4))}
_LSA_HEADER = 20
_MAX_AGE = 3600
_LSA_KINDS = {1: "router", 5: "external", 0x2001: "router", 0x2009: "prefix", 0x4005: "external"}
_BGP_UPDATE = 2
_BGP_NOTIFICATION = 3
_RIP_PORT = 520
_RIP_RESPONSE = bytes([2, 2])
_RIP_ENTRY = 20
_RIP_INFINITY = 16
_ISIS_LSPS = b"\x12", b"\x14"  # There is one kind for each level.


class Message(NamedTuple):
    """`offered` and `wanted` are the sequence numbers of a Babel update and of a request."""

    text: str
    offered: int | None = None
    wanted: int | None = None
    metric: int = INFINITY


class Subject(NamedTuple):
    """A link-state protocol speaks of routers, so there `routers` stand for the prefix."""

    prefix: Prefix
    routers: dict[int, str]


def frames_in(capture: Path) -> Iterator[tuple[float, str, bytes]]:
    """Yield each frame with its time and the name of its interface."""
    from scapy.error import Scapy_Exception
    from scapy.utils import RawPcapNgReader

    try:
        with RawPcapNgReader(str(capture)) as reader:
            for frame, about in reader:
                ticks = about.tshigh << 32 | about.tslow  # type: ignore[attr-defined]
                name = about.ifname.decode(errors="replace")  # type: ignore[attr-defined]
                yield ticks / about.tsresol, name, frame  # type: ignore[attr-defined]
    except (Scapy_Exception, AttributeError, TypeError) as error:
        raise DamagedError(capture, error) from None


def messages_in(frame: bytes, subject: Subject) -> list[Message]:
    by_prefix = (each for read in (_babel, _bgp, _rip) for each in read(frame, subject.prefix))
    return [*by_prefix, *_ospf(frame, subject), *_isis(frame, subject)]


def _babel(frame: bytes, prefix: Prefix) -> Iterator[Message]:
    body = parser.packet_body(udp_payload(frame, PORT)) or b""
    for each in parser.parse(body, addressing.link_local(0)):
        if isinstance(each, Update) and each.prefix is None:
            yield Message("retracts all routes")
        elif isinstance(each, Update) and each.prefix == prefix and each.metric >= INFINITY:
            yield Message("retracts it")
        elif isinstance(each, Update) and each.prefix == prefix:
            text = f"offers seqno {each.seqno}, metric {each.metric}"
            yield Message(text, offered=each.seqno, metric=each.metric)
        elif isinstance(each, SeqnoRequest) and each.prefix == prefix:
            yield Message(f"asks for seqno {each.seqno}", wanted=each.seqno)
        elif isinstance(each, RouteRequest) and each.prefix in (prefix, None):
            yield Message("asks for it" if each.prefix else "asks for all routes")


def _bgp(frame: bytes, prefix: Prefix) -> Iterator[Message]:
    """Read the fields that carry IPv4."""
    for kind, body in bgp_messages(frame):
        if kind == _BGP_NOTIFICATION:
            yield Message(f"ends the session, with the error {'.'.join(map(str, body[:2]))}")
        elif kind == _BGP_UPDATE:
            attributes = 2 + int.from_bytes(body[:2])
            announced = attributes + 2 + int.from_bytes(body[attributes : attributes + 2])
            if prefix in _bgp_prefixes(body[2:attributes]):
                yield Message("withdraws it")
            if prefix in _bgp_prefixes(body[announced:]):
                yield Message("offers it")


def _bgp_prefixes(field: bytes) -> Iterator[Prefix]:
    while field:
        end = 1 + (field[0] + 7) // 8
        yield field[1:end].ljust(IPV4.octets, b"\0") + field[:1]
        field = field[end:]


def _rip(frame: bytes, prefix: Prefix) -> Iterator[Message]:
    packet = udp_payload(frame, _RIP_PORT)
    for start in range(4, len(packet), _RIP_ENTRY) if packet.startswith(_RIP_RESPONSE) else ():
        entry = packet[start : start + _RIP_ENTRY]
        if entry[4:8] + bytes([int.from_bytes(entry[8:12]).bit_count()]) == prefix:
            metric = int.from_bytes(entry[16:])
            yield Message("retracts it" if metric >= _RIP_INFINITY else f"offers metric {metric}")


def _ospf(frame: bytes, subject: Subject) -> Iterator[Message]:
    protocol, packet = transport(frame)
    if protocol != OSPF or packet[:2] not in _OSPF_VERSIONS:
        return
    start, its_type = _OSPF_VERSIONS[packet[:2]]
    while len(header := packet[start : start + _LSA_HEADER]) == _LSA_HEADER:
        kind = _LSA_KINDS.get(int.from_bytes(header[its_type]))
        name = subject.routers.get(addressing.router_of(header[8:12]))
        length = int.from_bytes(header[18:20])
        if kind and name:
            deed = "flushes" if int.from_bytes(header[:2]) >= _MAX_AGE else "floods"
            version = f"seqno 0x{header[12:16].hex()}, {length} octets"
            yield Message(f"{deed} the {kind} LSA of {name}, {version}")
        start += max(length, _LSA_HEADER)


def _isis(frame: bytes, subject: Subject) -> Iterator[Message]:
    packet = frame[LLC:]
    if not (packet.startswith(ISIS) and packet[7:8] in _ISIS_LSPS and len(packet) >= 27):
        return
    if name := subject.routers.get(addressing.router_of(packet[15:21])):
        deed = "floods" if int.from_bytes(packet[13:15]) else "purges"
        version = f"seqno {int.from_bytes(packet[23:27])}, {int.from_bytes(packet[11:13])} octets"
        yield Message(f"{deed} the LSP of {name}, {version}")
