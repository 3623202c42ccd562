"""The parts that several kinds of TLV share: addresses, prefixes and sub-TLVs."""

from typing import Final

from agents.babel.wire import message as m

ADDRESS_SIZE: Final = {m.AE_WILDCARD: 0, m.AE_IPV4: 4, m.AE_IPV6: 16, m.AE_LINK_LOCAL: 8}
_PREFIX_SIZE: Final = {m.AE_IPV4: 4, m.AE_IPV6: 16, m.AE_V4_VIA_V6: 4}


def tlvs(data: bytes) -> list[tuple[int, bytes]]:
    """Each type and value, up to the first TLV that is cut short."""
    found = []
    position = 0
    size = len(data)
    while position + 1 < size:
        kind = data[position]
        if kind == m.PAD1:
            position += 1
            continue
        start = position + 2
        position = start + data[position + 1]
        if position <= size:
            found.append((kind, data[start:position]))
    return found


def is_usable(value: bytes, natural_size: int) -> bool:
    """Whether the TLV is whole and its sub-TLVs may all be ignored."""
    position = natural_size
    size = len(value)
    while position < size:
        kind = value[position]
        if kind == m.PAD1:
            position += 1
        elif kind & 0x80 or position + 1 == size:
            return False
        else:
            position += 2 + value[position + 1]
    return position == size


def read_address(encoding: int, data: bytes) -> bytes:
    address = data[: ADDRESS_SIZE[encoding]]
    return m.LINK_LOCAL + address if encoding == m.AE_LINK_LOCAL else address


def read_prefix(encoding: int, length: int, octets: bytes) -> m.Prefix | None:
    if length == 128 and encoding == m.AE_IPV6 and len(octets) == 16:
        return octets + b"\x80"
    size = _PREFIX_SIZE.get(encoding)
    if size is None or length > 8 * size or len(octets) != (length + 7) >> 3:
        return None
    if length & 7:
        octets = octets[:-1] + bytes([octets[-1] & 0xFF00 >> (length & 7)])
    return octets.ljust(size, b"\0") + bytes([length])
