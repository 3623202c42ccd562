"""How full the links are at rest, and after each single failure."""

from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import Floats
from analysis.assessment.capacities import CAPACITY
from analysis.assessment.parts import Inventory
from analysis.network.paths.loads import Loads
from analysis.progress import counted
from analysis.serial import UNSTORED

MOST_OVERLOADS = 10_000
_DIGITS = 9  # Further ones are rounding errors.


@dataclass(frozen=True)
class LinkUtilisation:
    """What a link is offered from a to b over its capacity, while `failed` is down.

    `failed` has the id of a router, `A~B` for a link or the name of a group. At rest it is empty.
    """

    failed: list[str]
    a: str
    b: str
    utilisation: float
    part: int | None = field(metadata=UNSTORED, repr=False)


@dataclass(frozen=True)
class Utilisation:
    """The fields are null or empty without capacities.

    Attributes:
        utilisation: That of the fullest link, with nothing failed.
        overloads: The links that overflow at rest, and those that a failure fills beyond that and
            beyond their capacity. The worst comes first.
        after_failures: The fullest link after each single failure, the worst first.
    """

    utilisation: float | None = None
    fullest_link: LinkUtilisation | None = None
    overloads: list[LinkUtilisation] = field(default_factory=list)
    after_failures: list[LinkUtilisation] = field(default_factory=list)
    # By arc, for the first of the overloads.
    worst_case: Floats | None = field(default=None, metadata=UNSTORED, repr=False, compare=False)

    @property
    def highest(self) -> LinkUtilisation | None:
        """The fullest that any link is, at rest or after one failure."""
        cases = filter(None, [self.fullest_link, *self.after_failures[:1]])
        return max(cases, key=lambda each: each.utilisation, default=None)


def assess_utilisation(inventory: Inventory, loads: Loads) -> Utilisation:
    capacities = np.repeat([cable.strand.stated[CAPACITY] for cable in inventory.cables], 2)
    nodes = inventory.topology.nodes

    def entry(part: int | None, shares: Floats, arc: int) -> LinkUtilisation:
        ends = inventory.strands[arc // 2]
        a, b = ends[::-1] if arc % 2 else ends
        failed = [] if part is None else [inventory.parts[part].name]
        return LinkUtilisation(failed, nodes[a], nodes[b], float(shares[arc]), part)

    usual = worst = (loads.at_rest.arcs / capacities).round(_DIGITS)
    overloads = [entry(None, usual, arc) for arc in np.flatnonzero(usual > 1).tolist()]
    after_failures = []
    parts = [n for n, _ in enumerate(inventory.parts) if inventory.cables_down((n,))]
    failures = [inventory.cables_down((part,)) for part in parts]
    for part, load in zip(counted(parts, "filling the links"), loads.after(failures), strict=True):
        shares = (load.arcs / capacities).round(_DIGITS)
        after_failures.append(entry(part, shares, int(shares.argmax())))
        is_overloaded = shares > np.maximum(usual, 1) * (1 + 10**-_DIGITS)
        overloads += [entry(part, shares, arc) for arc in np.flatnonzero(is_overloaded).tolist()]
        if len(overloads) > 2 * MOST_OVERLOADS:
            overloads = _worst_first(overloads)[:MOST_OVERLOADS]
        if shares[is_overloaded].max(initial=0) > worst.max():
            worst = shares
    return Utilisation(
        float(usual.max()),
        entry(None, usual, int(usual.argmax())),
        _worst_first(overloads)[:MOST_OVERLOADS],
        _worst_first(after_failures),
        worst,
    )


def _worst_first(entries: list[LinkUtilisation]) -> list[LinkUtilisation]:
    return sorted(entries, key=lambda each: -each.utilisation)
