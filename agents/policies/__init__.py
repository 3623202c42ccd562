"""Timer policies: how hellos are shared out among links, and how their absence is judged."""

from types import MappingProxyType
from typing import NamedTuple

from agents.policies import detour, local, pop, uniform
from agents.policies.budget import share_budget
from agents.policies.view import Allocation, View

__all__ = ["POLICIES", "Allocation", "Policy", "View", "share_budget"]


class Policy(NamedTuple):
    allocate: Allocation
    confirm: bool = False  # Probe a neighbour whose hello is overdue, or whose traffic stops.
    summary: str = ""  # How a report explains it.

    @property
    def tunes(self) -> bool:
        """Whether links may get other intervals than the base one."""
        return self.allocate is not uniform.allocate


POLICIES = {
    "uniform": Policy(uniform.allocate, summary="every router sends hellos at the same interval"),
    "pop": Policy(pop.allocate, summary="busier routers send more hellos, and the others fewer"),
    "local": Policy(
        local.allocate, summary="each router sends hellos by its own traffic, whatever the total"
    ),
    "detour": Policy(
        detour.allocate, summary="links whose traffic could be rerouted get more of the hellos"
    ),
    "confirm": Policy(
        uniform.allocate, confirm=True, summary="a neighbour that falls silent is asked at once"
    ),
    "best": Policy(
        detour.allocate,
        confirm=True,
        summary="links whose traffic could be rerouted get more of the hellos, and a neighbour "
        "that falls silent is asked at once",
    ),
}
BUILT_IN = MappingProxyType(dict(POLICIES))  # A script may add to POLICIES, but not to this.
