"""Streams the frames of pcap and pcapng files in constant memory."""

import struct
from collections.abc import Iterator
from typing import IO

from topologies import InputError

MAX_BLOCK = 16 << 20
_MAX_INTERFACES = 65_536
_PCAP = {  # magic: byte order, and the size of a record's header
    b"\xd4\xc3\xb2\xa1": ("<", 16),
    b"\xa1\xb2\xc3\xd4": (">", 16),
    b"\x4d\x3c\xb2\xa1": ("<", 16),
    b"\xa1\xb2\x3c\x4d": (">", 16),
    b"\x34\xcd\xb2\xa1": ("<", 24),
}
_SECTION = b"\x0a\x0d\x0d\x0a"
_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE = 1
_OLD_PACKET = 2
_SIMPLE_PACKET = 3
_PACKET = 6

# The link type, and the bytes with the start and the end of the frame in them.
Frame = tuple[int, bytes, int, int]


class DamagedCaptureError(Exception):
    """Nothing more can be read; the frames so far are good."""


def frames(file: IO[bytes]) -> Iterator[Frame]:
    magic = file.read(4)
    if magic in _PCAP:
        return _pcap(file, *_PCAP[magic])
    if magic == _SECTION:
        return _pcapng(file)
    raise InputError("neither pcap nor pcapng" if magic else "the file is empty")


def _exactly(file: IO[bytes], size: int) -> bytes:
    if not 0 <= size <= MAX_BLOCK:
        raise DamagedCaptureError(f"a record claims {size:,} octets")
    data = file.read(size)
    if len(data) < size:
        raise DamagedCaptureError("the file is cut short")
    return data


def _pcap(file: IO[bytes], order: str, header_size: int) -> Iterator[Frame]:
    link_type = struct.unpack_from(order + "I", _exactly(file, 20), 16)[0] & 0xFFFF
    length = struct.Struct(order + "8xI").unpack_from
    while header := file.read(header_size):
        if len(header) < header_size:
            raise DamagedCaptureError("the file is cut short")
        (size,) = length(header)
        yield link_type, _exactly(file, size), 0, size


def _pcapng(file: IO[bytes]) -> Iterator[Frame]:
    order = "<"
    link_types: list[int] = []
    head = _SECTION + file.read(8)
    while head:
        if len(head) < 12:
            raise DamagedCaptureError("the file is cut short")
        if head.startswith(_SECTION):
            if head[8:] not in _ORDERS:
                raise DamagedCaptureError("a section header is broken")
            order = _ORDERS[head[8:]]
            link_types = []
        kind, size, first = struct.unpack(order + "III", head)
        rest = _exactly(file, size - 12)
        if (rest or head)[-4:] != head[4:8]:
            raise DamagedCaptureError("a block's two lengths differ")
        if kind == _INTERFACE and len(link_types) < _MAX_INTERFACES:
            link_types.append(struct.unpack_from(order + "H", head, 8)[0])
        elif kind in (_PACKET, _OLD_PACKET, _SIMPLE_PACKET):
            interface = 0
            start = 0
            length = first
            if kind != _SIMPLE_PACKET and size >= 32:
                interface = (
                    first if kind == _PACKET else struct.unpack_from(order + "H", head, 8)[0]
                )
                start = 16
                length = struct.unpack_from(order + "I", rest, 8)[0]
            if interface >= len(link_types):
                raise DamagedCaptureError("a packet names an interface that was never described")
            yield link_types[interface], rest, start, min(start + length, len(rest) - 4)
        head = file.read(12)
