"""The extension's TLV, and the numbers and entries in it. docs/protocol.md has the layout."""

import struct
from collections.abc import Iterable
from typing import Final, NamedTuple

from agents.babel.wire import encoder

# Type 224 was this extension's first format. Its speakers and we take each other for plain Babel.
TLV_TYPE: Final = 225
ENTRIES: Final = 0
DIGEST: Final = 1
REQUEST: Final = 2

# An entry's key is one of these tables, followed by 8 octets that name a router.
NAMES: Final = b"\0"
PATHS: Final = b"\1"
PARENTS: Final = b"\2"
SHARES: Final = b"\3"
RECORDS: Final = b"\4"
TABLES: Final = NAMES, PATHS, PARENTS, SHARES, RECORDS
KEY_SIZE: Final = 9
MAX_VALUE: Final = 230
MAX_ENTRY_OCTETS: Final = 2 + KEY_SIZE + MAX_VALUE  # This limit is for all the entries of one TLV.

_LONG_VALUE: Final = 15
_pack_double: Final = struct.Struct("!d").pack
_unpack_double: Final = struct.Struct("!d").unpack

Span = tuple[int, int]  # The versions after the first number, up to and including the second.


class Entries(NamedTuple):
    span: Span
    packed: bytes


class Digest(NamedTuple):
    version: int
    checksum: int


class Request(NamedTuple):
    addressee: bytes
    spans: list[Span]


LedgerMessage = Entries | Digest | Request


def encode(message: LedgerMessage) -> bytes:
    if isinstance(message, Entries):
        value = _octet(ENTRIES) + _span(message.span) + message.packed
    elif isinstance(message, Digest):
        value = _octet(DIGEST) + _number(message.version) + message.checksum.to_bytes(4, "big")
    else:
        value = _octet(REQUEST) + message.addressee + b"".join(map(_span, message.spans))
    return encoder.tlv(TLV_TYPE, value)


def decode(value: bytes) -> LedgerMessage | None:
    """Read the value of one TLV. Return None if it is malformed or unknown."""
    try:
        if value[0] == ENTRIES:
            span, end = _read_span(value, 1)
            return Entries(span, value[end:])
        if value[0] == DIGEST:
            version, end = _read_number(value, 1)
            return (
                Digest(version, int.from_bytes(value[end : end + 4]))
                if len(value) >= end + 4
                else None
            )
        if value[0] == REQUEST:
            spans = []
            end = 9
            while end < len(value):
                span, end = _read_span(value, end)
                spans.append(span)
            return Request(value[1:9], spans)
    except IndexError:
        pass
    return None


def pack_entries(entries: Iterable[tuple[bytes, bytes]]) -> list[tuple[list[bytes], bytes]]:
    """Pack entries into pieces that fit a TLV, and return each piece with its keys.

    A key leaves out the octets that it shares with the key before.
    """
    pieces: list[tuple[list[bytes], bytes]] = []
    keys: list[bytes] = []
    packed = previous = b""
    for key, value in sorted(entries):
        shared = 0
        size = len(value)
        while shared < len(previous) and key[shared] == previous[shared]:
            shared += 1
        if keys and len(packed) + 2 + KEY_SIZE - shared + size > MAX_ENTRY_OCTETS:
            pieces.append((keys, packed))
            keys = []
            packed = b""
            shared = 0
        packed += _octet((KEY_SIZE - shared) << 4 | min(size, _LONG_VALUE))
        packed += (_octet(size) if size >= _LONG_VALUE else b"") + key[shared:] + value
        keys.append(key)
        previous = key
    return [*pieces, (keys, packed)] if keys else pieces


def unpack_entries(packed: bytes) -> list[tuple[bytes, bytes]]:
    """Each key and value, up to the first entry that is malformed."""
    entries = []
    key = b""
    position = 0
    end = len(packed)
    while position + 1 < end:
        new = packed[position] >> 4
        size = packed[position] & 15
        position += 1
        if size == _LONG_VALUE:
            size = packed[position]
            position = position + 1
        start = position + new
        key = key[: KEY_SIZE - new] + packed[position:start]
        position = start + size
        if position > end or new > KEY_SIZE or len(key) != KEY_SIZE or size > MAX_VALUE:
            break
        entries.append((key, packed[start:position]))
    return entries


def pack_float(value: float) -> bytes:
    """A double without its last zero octets, so a whole number takes two or three."""
    return _pack_double(value).rstrip(b"\0")


def unpack_float(packed: bytes) -> float:
    value: float = _unpack_double(packed[:8].ljust(8, b"\0"))[0]
    return value


def _span(span: Span) -> bytes:
    return _number(span[0]) + _number(span[1] - span[0])


def _read_span(data: bytes, position: int) -> tuple[Span, int]:
    after, position = _read_number(data, position)
    count, position = _read_number(data, position)
    return (after, after + count), position


def _number(number: int) -> bytes:
    """Encode seven bits an octet, lowest first. The high bit says that more follow."""
    return _octet(number) if number < 0x80 else _octet(number & 0x7F | 0x80) + _number(number >> 7)


def _octet(number: int) -> bytes:
    return number.to_bytes(1, "big")


def _read_number(data: bytes, position: int) -> tuple[int, int]:
    number = 0
    for count in range(5):
        number |= (data[position + count] & 0x7F) << 7 * count
        if data[position + count] < 0x80:
            return number, position + count + 1
    raise IndexError
