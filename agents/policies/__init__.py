"""Timer policies: how hellos are shared out among links, and how their absence is judged."""

from typing import NamedTuple

from agents.policies import detour, local, pop, uniform
from agents.policies.view import Allocation, View

__all__ = ["POLICIES", "Allocation", "Policy", "View"]


class Policy(NamedTuple):
    allocate: Allocation
    confirm: bool = False  # probe a neighbour whose hello is overdue


POLICIES = {
    "uniform": Policy(uniform.allocate),
    "pop": Policy(pop.allocate),
    "local": Policy(local.allocate),
    "detour": Policy(detour.allocate),
    "confirm": Policy(uniform.allocate, confirm=True),
    "best": Policy(detour.allocate, confirm=True),
}
