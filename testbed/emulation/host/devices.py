"""The network devices of one namespace.

It writes its own netlink messages. pyroute2 would take longer to build a network than the virtual
clock takes to run it.
"""

import socket
import struct
from pathlib import Path
from typing import Self

from agents.daemon.kernel import netlink
from agents.daemon.kernel.netlink import attribute
from testbed.experiment.errors import NetworkError

LOOPBACK = 1  # its index
# The flags of requests that ask for an answer.
CHANGE = 0x005
CREATE = 0x405
REPLACE = 0x505
_NEW_LINK = 16
_GET_LINK = 18
_NEW_ADDRESS = 20
_NEW_NEIGHBOUR = 28
# Netlink's numbers for the attributes of a link.
_MAC = 1
_NAME = 3
_MASTER = 10
_DETAILS = 18
_NAMESPACE = 28
_KIND = 1
_SETTINGS = 2
_PEER = 1
_SNOOPING = 23
_SEGMENTS_IN_A_FRAME = 40
_ADDRESS = 1
_LOCAL_ADDRESS = 2
_NEIGHBOURS_MAC = 2
_INTERFACE = 4
_METRICS = 8
_LINK_SCOPE = 253
_BOOT_PROTOCOL = 3
_UNICAST = 1
_UP = 0x1
_RUNNING = 0x40
_PERMANENT = 0x80
_LINK = struct.Struct("=4xiII")  # The index, the flags, and which of them to change.


class Devices:
    """It acts in the namespace in which it is made."""

    def __init__(self) -> None:
        self._socket = netlink.open_socket()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def index(self, name: str) -> int:
        return int(_LINK.unpack_from(self._describe(name))[0])

    def is_running(self, name: str) -> bool:
        """Whether the kernel has told its listeners that the device is up and has a carrier."""
        return bool(_LINK.unpack_from(self._describe(name))[1] & _RUNNING)

    def usable_addresses(self) -> list[tuple[int, bytes]]:
        return netlink.usable_addresses(self._socket)

    def add_pair(self, first: str, second: str) -> None:
        """Make a veth pair with both ends in here, and bring it up."""
        self._add(_named(first), b"veth", attribute(_PEER, _named(second)))
        self.bring_up(first, second)

    def add_wire(self, names: tuple[str, str], macs: tuple[bytes, bytes], far: Path) -> None:
        """Make a veth pair whose second end is in another namespace. It stays down."""
        # TCP would else hand over many segments as one frame, which no real link carries.
        unbundled = attribute(_SEGMENTS_IN_A_FRAME, struct.pack("=I", 1))
        ends = zip(names, macs, strict=True)
        own, peer = (_named(name) + attribute(_MAC, mac) + unbundled for name, mac in ends)
        with far.open() as namespace:
            peer += attribute(_NAMESPACE, struct.pack("=I", namespace.fileno()))
            self._add(own, b"veth", attribute(_PEER, peer))

    def add_bridge(self, name: str) -> None:
        self._add(_named(name), b"bridge", attribute(_SNOOPING, b"\0"))
        self.bring_up(name)

    def join_bridge(self, name: str, bridge: str) -> None:
        master = attribute(_MASTER, struct.pack("=I", self.index(bridge)))
        self.ask(f"joining {bridge}", _NEW_LINK, CHANGE, _named(name) + master)

    def bring_up(self, *names: str) -> None:
        for name in names:
            self.set_state(self.index(name), up=True)

    def set_state(self, index: int, *, up: bool) -> None:
        self.ask("a link's state", _NEW_LINK, CHANGE, _LINK.pack(index, _UP * up, _UP))

    def add_address(self, index: int, address: bytes, prefix_length: int) -> None:
        """One on a link gets that scope, so that a router's own packets never come from it."""
        scope = 0 if index == LOOPBACK else _LINK_SCOPE
        head = struct.pack("=BBxBI", _family_of(address), prefix_length, scope, index)
        self.ask("an address", _NEW_ADDRESS, CREATE, head + attribute(_LOCAL_ADDRESS, address))

    def add_route_to_neighbour(self, index: int, address: bytes, metrics: dict[int, int]) -> None:
        """Give a neighbour a route with these metrics, in a table that no daemon reads."""
        place = _family_of(address), 8 * len(address), netlink.LOCAL_TABLE
        body = struct.pack("=BBxxBBBB4x", *place, _BOOT_PROTOCOL, _LINK_SCOPE, _UNICAST)
        body += attribute(_ADDRESS, address) + attribute(_INTERFACE, struct.pack("=I", index))
        listed = (attribute(kind, struct.pack("=I", value)) for kind, value in metrics.items())
        self.ask("a route", netlink.NEW_ROUTE, CREATE, body + attribute(_METRICS, b"".join(listed)))

    def add_neighbour(self, index: int, address: bytes, mac: bytes) -> None:
        """Add a permanent entry, which is exempt from the host-wide limit on neighbours."""
        body = struct.pack("=B3xiHxx", _family_of(address), index, _PERMANENT)
        body += attribute(_ADDRESS, address) + attribute(_NEIGHBOURS_MAC, mac)
        self.ask("a neighbour", _NEW_NEIGHBOUR, REPLACE, body)

    def ask(self, what: str, kind: int, flags: int, body: bytes) -> bytes:
        return ask_kernel(self._socket, what, netlink.message(kind, flags, body))

    def _describe(self, name: str) -> bytes:
        return self.ask(f"a look at {name}", _GET_LINK, 0x001, _named(name))

    def _add(self, link: bytes, kind: bytes, settings: bytes) -> None:
        details = attribute(_DETAILS, attribute(_KIND, kind) + attribute(_SETTINGS, settings))
        self.ask(f"a {kind.decode()}", _NEW_LINK, CREATE, link + details)


def ask_kernel(requests: socket.socket, what: str, message: bytes) -> bytes:
    """Send a netlink message and return the answer's body, unless that is an error."""
    requests.send(message)
    kind, answer = next(netlink.messages(requests.recv(1 << 14)))
    if kind == netlink.ERROR and any(answer[:4]):
        raise NetworkError(f"the kernel refuses {what}: {netlink.error_text(answer)}")
    return answer


def _family_of(address: bytes) -> int:
    return socket.AF_INET if len(address) == 4 else socket.AF_INET6


def _named(name: str) -> bytes:
    return _LINK.pack(0, 0, 0) + attribute(_NAME, name.encode() + b"\0")
