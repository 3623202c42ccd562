"""Sockets that take whole Ethernet frames."""

import contextlib
import socket
import struct

from testbed.experiment.errors import NetworkError

SOL_PACKET = 263
_STATISTICS = 6
_ALL_PROTOCOLS = 0x0003
_FORCED_BUFFER = 33
_BUFFER = 64 << 20  # It is a limit, and takes no memory until it is needed.


def open_packet_socket() -> socket.socket:
    """Open one that hears all devices of the present namespace, and never blocks."""
    opened = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_ALL_PROTOCOLS))
    opened.setblocking(False)
    opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
    with contextlib.suppress(PermissionError):  # Only the host's real root may pass its limit.
        opened.setsockopt(socket.SOL_SOCKET, _FORCED_BUFFER, _BUFFER)
    return opened


def require_no_drops(packets: socket.socket) -> None:
    """Raise NetworkError if the socket has had no room for a frame since the last call."""
    _, drops = struct.unpack("II", packets.getsockopt(SOL_PACKET, _STATISTICS, 8))
    if drops:
        raise NetworkError(
            f"the kernel has dropped {drops} frames that the testbed had to read; "
            "run under sudo, or raise the sysctl net.core.rmem_max"
        )
