"""A router's ports. Each is heard by one neighbour or by many; a wire is the case of one."""

from collections.abc import Sequence
from typing import NamedTuple

from analysis.record.events import Damage
from topologies import Topology
from topologies.link_marks import RADIO, SEGMENT, WIRE

PERFECT_RADIO = 256  # the cost of a wireless link that loses nothing
_LETTERS = {WIRE: "e", RADIO: "w", SEGMENT: "s"}


class Port(NamedTuple):
    number: int  # its lowest neighbour, which on a wire is the far end
    medium: str  # wire, radio or segment
    links: dict[int, int]  # by the neighbour that hears the port over it

    @property
    def name(self) -> str:
        return f"{_LETTERS[self.medium]}{self.number}"


def port_number(name: str) -> int:
    return int(name[1:])


class Ports:
    """Groups each router's links by their medium, which is given for each link that ever exists.

    With `apart`, every link has a port of its own, as with a VLAN for each neighbour. With
    `as_named`, links share a port if the map gives them the same interface.
    """

    def __init__(
        self,
        topology: Topology,
        media: Sequence[str] = (),
        *,
        apart: bool = False,
        as_named: bool = False,
    ) -> None:
        self.of: list[list[Port]] = []  # by router
        self.towards: list[dict[int, Port]] = []  # by router and neighbour
        for node, neighbours in zip(topology.nodes, topology.ever.adjacency, strict=True):
            groups: dict[tuple[str, int | str | None], dict[int, int]] = {}
            for neighbour, link in neighbours.items():
                medium = media[link] if media else WIRE
                key: int | str | None = link if apart or medium == WIRE else None
                if as_named and (
                    names := topology.interfaces.get((node, topology.nodes[neighbour]))
                ):
                    key = names[0]
                groups.setdefault((medium, key), {})[neighbour] = link
            ports = [
                Port(min(links), medium.partition(":")[0], links)
                for (medium, _), links in groups.items()
            ]
            self.of.append(ports)
            self.towards.append({neighbour: port for port in ports for neighbour in port.links})
        self._all = {(router, p.number) for router, ports in enumerate(self.of) for p in ports}

    def heard(self, damage: Damage) -> set[tuple[int, int]]:
        """List each router and port number from which a packet can reach some neighbour."""
        blocked = damage.blocked()
        return self._all - {
            (router, port.number)
            for router, port in ((a, self.towards[a][b]) for a, b in blocked)
            if all((router, neighbour) in blocked for neighbour in port.links)
        }

    def has_carrier(self, router: int, port: Port, damage: Damage) -> bool:
        """A wire loses its carrier with either end. A shared port keeps it when others go."""
        if port.medium == WIRE:
            return "carrier" not in damage.causes(port.links[port.number])
        return damage.routers.get(router) != "carrier"
