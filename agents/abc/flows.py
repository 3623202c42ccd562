"""Makes the key of a flow from the bytes of an IP packet, 50 times faster than scapy would."""

from collections.abc import Collection

from agents.babel.wire.message import PORT

FEATURES = ("protocol", "port")

_UDP = 17
_HAS_PORTS = frozenset({6, _UDP, 33, 132, 136})
_IPV6_OPTIONS = frozenset({0, 43, 60})
_IPV6_FRAGMENT = 44
_BABEL = PORT.to_bytes(2) * 2


class FlowKeys:
    """A key is source, destination and, if asked for, protocol and destination port."""

    def __init__(self, features: Collection[str] = (), own: Collection[bytes] = ()) -> None:
        self._protocol, self._port = (feature in features for feature in FEATURES)
        self._own = frozenset(own)

    def __call__(self, data: bytes, start: int, end: int) -> bytes | None:
        """Return the packet's key, or None if it is Babel, the router's own, or cut short."""
        version = data[start] >> 4 if end - start >= 20 else 0
        if version == 4:
            pair = data[start + 12 : start + 20]
            protocol = data[start + 9]
            later_fragment = data[start + 7] or data[start + 6] & 0x1F
            payload = end if later_fragment else start + 4 * (data[start] & 15)
        elif version == 6 and end - start >= 40:
            pair = data[start + 8 : start + 40]
            protocol = data[start + 6]
            payload = start + 40
            while (protocol in _IPV6_OPTIONS or protocol == _IPV6_FRAGMENT) and payload + 8 <= end:
                size = 8 * (1 + data[payload + 1])
                if protocol == _IPV6_FRAGMENT:
                    size = end if data[payload + 2] or data[payload + 3] & 0xF8 else 8
                protocol = data[payload]
                payload = payload + size
        else:
            return None
        ports = (
            data[payload : payload + 4] if protocol in _HAS_PORTS and payload + 4 <= end else b""
        )
        if ports == _BABEL and protocol == _UDP:
            return None
        if self._own and not self._own.isdisjoint((pair[: len(pair) // 2], pair[len(pair) // 2 :])):
            return None
        if self._protocol:
            pair += bytes([protocol])
        return pair + ports[2:] if self._port else pair
