"""All neighbours of a router, by interface and address (section 3.2.4)."""

from agents.babel.link.interface import Interface
from agents.babel.link.neighbour import Neighbour


class NeighbourTable:
    def __init__(self) -> None:
        self.all: list[Neighbour] = []  # The oldest comes first.
        self._by_interface: dict[Interface, dict[bytes, Neighbour]] = {}

    def on(self, interface: Interface) -> dict[bytes, Neighbour]:
        """The neighbours heard on that interface, by link-local address."""
        return self._by_interface.get(interface) or {}

    def add(self, neighbour: Neighbour) -> None:
        self.all.append(neighbour)
        self._by_interface.setdefault(neighbour.interface, {})[neighbour.address] = neighbour
        neighbour.interface.neighbour_count += 1

    def remove(self, neighbour: Neighbour) -> None:
        interface = neighbour.interface
        self.all.remove(neighbour)
        del self._by_interface[interface][neighbour.address]
        interface.neighbour_count -= 1
        if not interface.neighbour_count:
            del self._by_interface[interface]
