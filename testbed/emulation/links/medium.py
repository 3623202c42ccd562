"""What the ports of the routers are plugged into, where they are not joined directly."""

from collections.abc import Sequence
from typing import Protocol

from analysis.network.hops import hop_name
from analysis.network.ports import Port

Plug = tuple[int, Port]  # a router and one of its ports


class Medium(Protocol):
    """It has a namespace of its own. Frames are lost there, so a router sees only silence."""

    def update(self, routers: Sequence[int]) -> None:
        """Bring the directions that leave these routers in line with the network's state."""


class BadMedium(Medium, Protocol):
    """It carries the links that are not perfect wires."""

    def carry(self) -> float:
        """Hand over the frames that are due, and return when the next will be."""

    def check(self) -> None:
        """Raise NetworkError if it no longer works."""


def socket_name(router: int, port: Port) -> str:
    """Name the device in the medium at the far end of a router's port."""
    return f"port{router}-{hop_name(port.number)}"
