"""Hears the kernels announce their route changes.

For each change, Linux goes through every listening socket of the host. So one socket listens to
all routers, if it may have a buffer to match. That takes the host's real root; without it each
router gets its own, which makes a large map slower.
"""

import contextlib
import errno
import socket
import struct
import sys
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from agents.daemon.kernel import netlink
from analysis.network.families import IPV4, Family
from patches.namespaces import entered
from testbed.emulation.instruments.kernel_routes import KernelRoutes

_FORCED_BUFFER = 33
_BUFFER = 512 << 20  # It is a limit, and takes no memory until it is needed.
_NETLINK_OPTIONS = 270
_LISTEN_TO_ALL = 8
_NAME_NAMESPACE = 88
_REQUEST = 1
_NUMBER = 1
_DESCRIPTOR = 3
_MOST_AT_ONCE = 1000  # messages, which get one time stamp


class RouteEvents:
    def __init__(self, sock: socket.socket, tables: Sequence[KernelRoutes]) -> None:
        self.socket = sock
        self._tables = tables
        sock.setblocking(False)

    def read(self) -> None:
        """Hand all waiting announcements to their routers' tables, as any left would seem late."""
        while self._read_some():
            pass

    def _read_some(self) -> bool:
        """Return True if more may be waiting."""
        messages: defaultdict[bytes, list[bytes]] = defaultdict(list)
        try:
            for _ in range(_MOST_AT_ONCE):
                message, origin, _, _ = self.socket.recvmsg(4096, 32)
                messages[origin[0][2] if origin else b""].append(message)
        except BlockingIOError:
            pass
        except OSError as error:
            if error.errno != errno.ENOBUFS:
                raise
            self._start_afresh()
            return False
        for number, own in messages.items():
            self._tables[int.from_bytes(number, sys.byteorder)].apply(b"".join(own))
        return sum(map(len, messages.values())) == _MOST_AT_ONCE

    def _start_afresh(self) -> None:
        with contextlib.suppress(OSError):
            while self.socket.recv(4096):
                pass
        for table in self._tables:
            table.reconcile()


def listen_to(
    namespaces: Sequence[Path], tables: Sequence[KernelRoutes], family: Family
) -> list[RouteEvents]:
    events = netlink.IPV4_ROUTE_EVENTS if family == IPV4 else netlink.IPV6_ROUTE_EVENTS
    shared = netlink.open_socket(events)
    try:
        shared.setsockopt(socket.SOL_SOCKET, _FORCED_BUFFER, _BUFFER)
        shared.setsockopt(_NETLINK_OPTIONS, _LISTEN_TO_ALL, 1)
    except PermissionError:
        shared.close()
        return [_listen_inside(*each, events) for each in zip(namespaces, tables, strict=True)]
    # It hears the namespaces that have a number here, and is told that with each message.
    for router, namespace in enumerate(namespaces):
        with namespace.open() as file:
            number = netlink.attribute(_NUMBER, struct.pack("=i", router))
            descriptor = netlink.attribute(_DESCRIPTOR, struct.pack("=I", file.fileno()))
            shared.send(netlink.message(_NAME_NAMESPACE, _REQUEST, bytes(4) + number + descriptor))
    return [RouteEvents(shared, tables)]


def _listen_inside(namespace: Path, table: KernelRoutes, events: int) -> RouteEvents:
    with entered(namespace):
        return RouteEvents(netlink.open_socket(events), [table])
