"""Finds the IP packet in a captured frame, or says what the frame is instead."""

from collections.abc import Callable

CUT_SHORT = "cut short"

Found = int | str  # where the IP header starts, or the kind of frame

_IP = (0x0800, 0x86DD)
_VLAN = (0x8100, 0x88A8, 0x9100)
_MPLS = (0x8847, 0x8848)
_PPPOE = 0x8864
_BATMAN = 0x4305
_NOT_IP = {
    0x0806: "ARP",
    0x8809: "LACP",
    0x8863: "PPPoE discovery",
    0x888E: "EAPOL",
    0x88CC: "LLDP",
    0x88E5: "MACsec",
    0x88F7: "PTP",
}
_PPP_TO_ETHER_TYPE = {0x21: 0x0800, 0x57: 0x86DD, 0x281: 0x8847, 0x283: 0x8848}
_SNAP = b"\xaa\xaa\x03\x00\x00"
_MOST_LAYERS = 64

_BATMAN_VERSION = 15
_BATMAN_HEADERS = {0x01: 14, 0x40: 10, 0x42: 18}  # broadcast, unicast, and with four addresses
_BATMAN_MULTICAST = 0x05
_BATMAN_FRAGMENT = 0x41


def _number(data: bytes, place: int) -> int:
    return data[place] << 8 | data[place + 1]


def _payload(data: bytes, ether_type: int, start: int) -> Found:
    """Peel off tags and tunnels, each of which names the type of what follows."""
    for _ in range(_MOST_LAYERS):
        if ether_type in _IP:
            return start
        if ether_type in _VLAN:
            ether_type = _number(data, start + 2)
            start = start + 4
        elif ether_type in _MPLS:
            is_last = data[start + 2] & 1
            start = start + 4
            if is_last and data[start] >> 4 in (4, 6):
                return start
            if is_last and data[start] >> 4:
                return "MPLS without IP"
            if is_last:  # A pseudowire's control word, and then Ethernet.
                ether_type = _number(data, start + 16)
                start = start + 18
        elif ether_type == _PPPOE:
            if not (inner := _in_ppp(data, start + 6)):
                return "PPP control or compressed"
            ether_type, start = inner
        elif ether_type == _BATMAN:
            if isinstance(frame := _in_batman(data, start), str):
                return frame
            ether_type = _number(data, frame + 12)
            start = frame + 14
        elif ether_type < 0x0600 and data.startswith(_SNAP, start):
            ether_type = _number(data, start + 6)
            start = start + 8
        else:
            kind = "LLC, such as STP" if ether_type < 0x0600 else f"EtherType {ether_type:#06x}"
            return _NOT_IP.get(ether_type, kind)
    return f"of more than {_MOST_LAYERS} layers"


def _in_ppp(data: bytes, start: int) -> tuple[int, int] | None:
    size = 1 if data[start] & 1 else 2  # The protocol's leading zero may be left out.
    ether_type = _PPP_TO_ETHER_TYPE.get(int.from_bytes(data[start : start + size]))
    return (ether_type, start + size) if ether_type else None


def _in_batman(data: bytes, start: int) -> Found:
    """Return where the Ethernet frame that it carries starts."""
    kind = data[start]
    version = data[start + 1]
    if version != _BATMAN_VERSION:
        return f"batman-adv of version {version}"
    if kind == _BATMAN_MULTICAST:
        return start + 6 + _number(data, start + 4)
    if kind in _BATMAN_HEADERS:
        return start + _BATMAN_HEADERS[kind]
    return "batman-adv fragment" if kind == _BATMAN_FRAGMENT else "batman-adv control"


def _ppp(data: bytes, start: int) -> Found:
    inner = _in_ppp(data, start + 2 if data.startswith(b"\xff\x03", start) else start)
    return _payload(data, *inner) if inner else "PPP control or compressed"


def _wifi(data: bytes, start: int, is_padded: bool = False) -> Found:
    control = data[start]
    flags = data[start + 1]
    if control & 0x0F != 0x08 or control & 0x40:
        return "802.11 without data"
    if flags & 0x40:
        return "encrypted 802.11"
    if data[start + 22] & 0x0F:
        return "802.11 fragment"
    size = 30 if flags & 3 == 3 else 24  # with a fourth address
    has_quality_of_service = control & 0x80
    if has_quality_of_service:
        if data[start + size] & 0x80:
            return "802.11 aggregate (A-MSDU)"
        size += 6 if flags & 0x80 else 2
    body = start + size + (-size % 4 if is_padded else 0)
    if has_quality_of_service and data[body] < 3:  # 802.11s puts a header of its own first.
        body += 6 + 6 * data[body]
    return _payload(data, 0, body)


def _radiotap(data: bytes, start: int) -> Found:
    present = data[start + 4]
    fields = start + 8
    while data[fields - 1] & 0x80:  # Another word that says which fields are present.
        fields += 4
    if present & 1:  # A time stamp, aligned to its size, comes before the flags.
        fields += -(fields - start) % 8 + 8
    flags = data[fields] if present & 2 else 0
    if flags & 0x40:
        return "802.11 with a bad checksum"
    return _wifi(data, start + (data[start + 2] | data[start + 3] << 8), bool(flags & 0x20))


def _typed(type_at: int, size: int) -> Callable[[bytes, int], Found]:
    return lambda data, start: _payload(data, _number(data, start + type_at), start + size)


# By the link type of pcap. Each raises IndexError if the frame ends too soon.
LINK_LAYERS: dict[int, Callable[[bytes, int], Found]] = {
    1: _typed(12, 14),  # Ethernet
    113: _typed(14, 16),  # Linux cooked
    276: _typed(0, 20),  # Linux cooked, version 2
    104: _typed(2, 4),  # Cisco HDLC
    **dict.fromkeys((12, 14, 101, 228, 229), lambda _, start: start),  # raw IP
    **dict.fromkeys((0, 108), lambda _, start: start + 4),  # BSD loopback
    **dict.fromkeys((9, 50), _ppp),
    51: lambda data, start: _payload(data, _PPPOE, start),
    105: _wifi,
    127: _radiotap,
}
