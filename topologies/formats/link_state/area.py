"""One area of OSPF or one level of IS-IS: what its routers advertise, and the links that follow."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from topologies.draft import DraftPort, check_segment
from topologies.errors import InputError


@dataclass
class AdvertisingRouter:
    """What one router advertises: the cost of each link to a neighbour, network and prefix."""

    neighbours: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    networks: dict[str, int] = field(default_factory=dict)
    prefixes: dict[str, int] = field(default_factory=dict)
    distance: int | None = None  # It is from the router that printed the database, if that says.


class Wire(NamedTuple):
    """A link between two routers, or the segment of this name. Its ports are in order."""

    ports: list[DraftPort]
    segment: str | None = None

    @property
    def key(self) -> tuple[str, ...]:
        return (*(port.node for port in self.ports), "segment" if self.segment else "")

    def pairs(self) -> Iterator["Wire"]:
        check_segment(self.ports, self.segment)
        return (Wire(list(pair), self.segment) for pair in itertools.combinations(self.ports, 2))


@dataclass
class Area:
    routers: dict[str, AdvertisingRouter] = field(default_factory=dict)
    networks: dict[str, set[str]] = field(default_factory=dict)  # with the routers that each lists

    def members(self) -> dict[str, list[DraftPort]]:
        """List the routers on each network. Where it has no entry, their own word is enough."""
        members = defaultdict(list)
        for name, router in self.routers.items():
            for network, cost in router.networks.items():
                if name in self.networks.get(network, (name,)):
                    members[network].append(DraftPort(name, cost=cost))
        return members

    def wires(self) -> list[Wire]:
        """Pair up the links that both ends list, parallel ones in the order of their costs."""
        mutual = [
            Wire([DraftPort(name, cost=there), DraftPort(other, cost=back)])
            for name, router in self.routers.items()
            for other, costs in router.neighbours.items()
            if name < other and other in self.routers
            for there, back in zip(
                sorted(costs), sorted(self.routers[other].neighbours.get(name, ())), strict=False
            )
        ]
        shared = self.members().items()
        return mutual + [Wire(sorted(ports), network) for network, ports in shared if ports[1:]]

    def missing(self, linked: set[str]) -> set[str]:
        """Name what working routers list, and the file does not describe."""
        listed = {other for name in linked for other in self.routers[name].neighbours}
        listed.update(*(each for each in self.networks.values() if each & linked))
        lonely = {network for network, ports in self.members().items() if len(ports) == 1}
        own = {network for name in linked for network in self.routers[name].networks}
        return (listed - self.routers.keys()) | ((lonely & own) - self.networks.keys())


def cut_short(sign: str) -> InputError:
    return InputError(f"the database is cut short, as {sign}; collect it again")
