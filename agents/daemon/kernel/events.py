"""Hears from the kernel when an interface changes, or another program changes a route."""

import socket
from collections.abc import Callable

from agents.bpf import attach_filter
from agents.daemon.kernel import netlink
from agents.daemon.kernel.netlink import KernelRoute

_SENDER_OFFSET = 12  # This is where a netlink header names its sender.
_MOST_AT_ONCE = 250  # So many messages are read before hellos and repairs get their turn.


class KernelEvents:
    def __init__(self, writer: socket.socket) -> None:
        """Listen to every change but those that are made through `writer`."""
        routes = netlink.IPV4_ROUTE_EVENTS | netlink.IPV6_ROUTE_EVENTS
        interfaces = netlink.LINK_EVENTS | netlink.ADDRESS_EVENTS | netlink.FORWARDING_EVENTS
        self.socket = netlink.open_socket(interfaces | routes)
        self.socket.setblocking(False)
        # This BPF program drops our own changes. BPF reads in network byte order.
        program = (
            (0x20, 0, 0, _SENDER_OFFSET),
            (0x15, 0, 1, socket.htonl(writer.getsockname()[0])),
            (0x06, 0, 0, 0),
            (0x06, 0, 0, 0xFFFFFFFF),
        )
        attach_filter(self.socket, program)

    def read(self, matters: Callable[[KernelRoute], bool]) -> tuple[bool, bool]:
        """Say whether an interface has changed, and whether a route that matters has."""
        interfaces = routes = False
        for _ in range(_MOST_AT_ONCE):
            try:
                data = self.socket.recv(1 << 16)
            except BlockingIOError:
                return interfaces, routes
            except OSError:  # The socket has overflowed, so anything may have happened.
                return True, True
            for kind, body in netlink.messages(data):
                if kind not in (netlink.NEW_ROUTE, netlink.DELETE_ROUTE):
                    interfaces = True
                elif not routes:
                    routes = matters(netlink.decode_route(body))
        return interfaces, routes

    def stop(self) -> None:
        self.socket.bind((self.socket.getsockname()[0], 0))
