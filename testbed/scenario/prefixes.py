"""How many prefixes each router announces beside its own address."""

from agents.babel.config import MAX_DESTINATIONS, MAX_ROUTES
from testbed.scenario.settings import Scenario
from topologies import InputError, Topology


def count_prefixes(scenario: Scenario, topology: Topology, most_routers: int) -> list[int]:
    """Refuse more than a router can hold, or more routes in all than the largest map has."""
    size = len(topology.nodes)
    stated = scenario.prefixes
    counts = [stated if isinstance(stated, int) else 0] * size
    for name, count in stated.items() if isinstance(stated, dict) else ():
        try:
            counts[topology.find(name)] = count
        except InputError as error:
            raise InputError(f"prefixes: {error}") from None
    # A router may hear of each prefix from every neighbour. One place is kept for a default route.
    degree = max(map(len, topology.ever.adjacency))
    room = min(MAX_DESTINATIONS, MAX_ROUTES // max(degree, 1), most_routers**2 // size) - size - 1
    if sum(counts) > max(room, 0):
        raise InputError(
            f"prefixes: that makes {sum(counts):,}, and {topology.name} has room for "
            f"{max(room, 0):,}"
        )
    return counts
