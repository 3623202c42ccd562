"""A router's ports. Each is heard by one neighbour or by many; a wire is the case of one."""

from collections import Counter
from typing import NamedTuple

from analysis.network.hops import Hop, hop_name, lane_of, named_hop, neighbour_of
from analysis.network.run_map import RunMap
from analysis.network.state import NetworkState
from topologies import Topology
from topologies.link_marks import RADIO, SEGMENT, WIRE

PERFECT_RADIO = 256  # the cost of a wireless link that loses nothing
_LONGEST_NAME = 100
_LETTERS = {WIRE: "e", RADIO: "w", SEGMENT: "s"}


class Port(NamedTuple):
    number: int  # Its lowest hop, which on a wire leads to the far end.
    medium: str  # It is "wire", "radio" or "segment".
    links: dict[Hop, int]  # The number of the link behind each hop that leaves by this port.
    network: int  # All ports that hear each other have the same. It is the number of some link.

    @property
    def name(self) -> str:
        return f"{_LETTERS[self.medium]}{hop_name(self.number)}"


def port_number(name: str) -> int:
    return named_hop(name[1:])


class Ports:
    """Groups each router's links by their medium.

    With `apart`, every link has a port of its own, as with a VLAN for each neighbour. With
    `as_named`, links share a port if the map gives them the same interface.
    """

    def __init__(self, run_map: RunMap, *, apart: bool = False, as_named: bool = False) -> None:
        self.of: list[list[Port]] = []  # by router
        self.towards: list[dict[Hop, Port]] = []  # by router and hop
        first_on = {link.medium: n for n, link in reversed(list(enumerate(run_map.links)))}
        for router, exits in enumerate(run_map.exits):
            groups: dict[tuple[str, int | str | None], dict[Hop, int]] = {}
            for hop, number in exits.items():
                link = run_map.links[number]
                key: int | str | None = number if apart or link.medium == WIRE else None
                if as_named and not link.lane:
                    names = run_map.topology.ever.links[number].interfaces[router == link.b]
                    key = names[0] if names else key
                groups.setdefault((link.medium, key), {})[hop] = number
            ports = [
                Port(
                    min(links),
                    medium.partition(":")[0],
                    links,
                    key if isinstance(key, int) else first_on[medium],
                )
                for (medium, key), links in groups.items()
            ]
            self.of.append(ports)
            self.towards.append({hop: port for port in ports for hop in port.links})
        self._all = {(router, port.number) for router, own in enumerate(self.of) for port in own}

    def names(self, topology: Topology) -> dict[tuple[int, int], str]:
        """Name each router's ports for a reader, as `A > B`, by router and port number."""
        labels = [topology.label(node)[:_LONGEST_NAME] for node in topology.nodes]
        uses = Counter(labels)
        labels = [
            label if uses[label] == 1 else f"{label} ({node[:_LONGEST_NAME]})"
            for label, node in zip(labels, topology.nodes, strict=True)
        ]

        def far_end(port: Port) -> str:
            if len(port.links) > 1:
                return f"{port.medium} {port.name}"
            lane = lane_of(port.number)
            return labels[neighbour_of(port.number)] + (f"#{lane + 1}" if lane else "")

        return {
            (router, port.number): f"{labels[router]} > {far_end(port)}"
            for router, own in enumerate(self.of)
            for port in own
        }

    def heard(self, state: NetworkState) -> set[tuple[int, int]]:
        """List each router and port number from which a packet can reach some neighbour."""
        blocked = state.blocked()
        doubtful = {(router, self.towards[router][hop].number) for router, hop in blocked}
        return self._all - {
            (router, number)
            for router, number in doubtful
            if all((router, hop) in blocked for hop in self.towards[router][number].links)
        }
