"""All neighbours of a router, by interface and address (section 3.2.4)."""

from collections.abc import Iterator, Mapping

from agents.babel.link.interface import Interface
from agents.babel.link.neighbour import Neighbour


class NeighbourTable:
    def __init__(self) -> None:
        self._oldest_first: list[Neighbour] = []
        self._by_interface: dict[Interface, dict[bytes, Neighbour]] = {}

    def __iter__(self) -> Iterator[Neighbour]:
        return iter(self._oldest_first)

    def __len__(self) -> int:
        return len(self._oldest_first)

    def on(self, interface: Interface) -> Mapping[bytes, Neighbour]:
        """The neighbours heard on that interface, by link-local address."""
        return self._by_interface.get(interface, {})

    def add(self, neighbour: Neighbour) -> None:
        self._oldest_first.append(neighbour)
        self._by_interface.setdefault(neighbour.interface, {})[neighbour.address] = neighbour
        neighbour.interface.neighbour_count += 1

    def remove(self, neighbour: Neighbour) -> None:
        interface = neighbour.interface
        self._oldest_first.remove(neighbour)
        del self._by_interface[interface][neighbour.address]
        interface.neighbour_count -= 1
        if not interface.neighbour_count:
            del self._by_interface[interface]
