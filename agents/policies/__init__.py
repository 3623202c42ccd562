"""Timer policies: how hellos are shared out among links, and how their absence is judged."""

from types import MappingProxyType
from typing import NamedTuple

from agents.babel.mechanisms import NAMES as MECHANISMS
from agents.babel.mechanisms import Mechanisms, switched_on
from agents.policies import detour, local, pop, uniform
from agents.policies.budget import share_budget
from agents.policies.view import Allocation, View

__all__ = ["POLICIES", "Allocation", "Policy", "View", "share_budget"]


class Policy(NamedTuple):
    allocate: Allocation
    confirm: bool = False  # It stands for all mechanisms.
    summary: str = ""  # How a report explains it.
    mechanisms: tuple[str, ...] = ()  # The names of those that it uses, if not all.

    @property
    def switches(self) -> Mechanisms:
        return switched_on(MECHANISMS if self.confirm else self.mechanisms)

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
