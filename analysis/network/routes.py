"""The routing tables of a whole network at one moment, by the names of its routers."""

from collections.abc import Iterator, Mapping

from analysis.network.destinations import DEFAULT
from analysis.network.forwarding import NO_ROUTE, Forwarding
from analysis.network.run_map import RunMap
from topologies import InputError

Name = str | int  # a router's id, or its label if that is unique


class Routes(Mapping[str, dict[str, list[str]]]):
    """`routes[router][destination]` lists the next hops. A destination without any is left out."""

    def __init__(self, run_map: RunMap, forwarding: Forwarding) -> None:
        self._topology = run_map.topology
        self._default_route = run_map.family.default_route
        self._forwarding = forwarding

    def __getitem__(self, router: Name) -> dict[str, list[str]]:
        try:
            column = self._forwarding.table[:, self._topology.find(str(router))].tolist()
        except InputError as error:
            raise _NoSuchRouterError(error) from None
        nodes = self._topology.nodes
        codes = *column[: len(nodes)], column[DEFAULT]
        return {
            destination: [nodes[hop] for hop in self._forwarding.neighbours(code)]
            for destination, code in zip((*nodes, self._default_route), codes, strict=True)
            if code != NO_ROUTE
        }

    def __iter__(self) -> Iterator[str]:
        return iter(self._topology.nodes)

    def __len__(self) -> int:
        return len(self._topology.nodes)

    def __repr__(self) -> str:
        return f"<the routes of {len(self):,} routers of {self._topology.name}>"

    def path(self, source: Name, destination: Name) -> list[str]:
        """List the routers from one to the other, or none if the tables end or go in a circle.

        This follows the tables, also into a failure that nobody has noticed yet. Of several next
        hops it takes the first.
        """
        path = [self._topology.find(str(source))]
        target = self._topology.find(str(destination))
        while path[-1] != target:
            hops = self._forwarding.neighbours(int(self._forwarding.table[target, path[-1]]))
            if not hops or hops[0] in path:
                return []
            path.append(hops[0])
        return [self._topology.nodes[router] for router in path]


def destination_name(run_map: RunMap, destination: int) -> str:
    if destination == DEFAULT:
        return run_map.family.default_route
    return run_map.topology.nodes[destination]


def router_label(run_map: RunMap, router: int) -> str:
    return run_map.topology.label(run_map.topology.nodes[router])


def destination_label(run_map: RunMap, destination: int) -> str:
    """Name any destination for a reader, also a further prefix."""
    owner = int(run_map.destinations.owners[destination])
    label = run_map.topology.label(destination_name(run_map, owner))
    return label if owner == destination else f"a prefix of {label}"


class _NoSuchRouterError(InputError, KeyError):
    """It is a KeyError too, so that `in` and `get` work as for any mapping."""

    __str__ = InputError.__str__
