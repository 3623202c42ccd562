"""The failures that cut routers off, in the order of what they cost in a year."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from analysis.arrays import Floats
from analysis.assessment.assumptions import HOURS_A_YEAR
from analysis.assessment.cuts import ROUNDING, Cuts
from analysis.assessment.link_pairs import splitting_sets
from analysis.assessment.parts import Inventory
from analysis.network.demand import Demand
from analysis.network.paths.loads import Load, Loads
from analysis.progress import counted
from analysis.serial import UNSTORED

RiskKind = Literal["router", "link", "pair of links", "group"]

MOST_OF_A_KIND = 500
_MOST_PAIRS = 20
_MOST_TRIED_IN_A_SET = 40  # Of a longer chain of links, so many evenly spaced ones are tried.
_BUSIEST = 3
# Routing all traffic anew takes a step for each router and link, to each destination.
_STEPS_FOR_A_KIND = 12_000_000
_FEWEST_ROUTED = 5


@dataclass(frozen=True)
class BusyLink:
    """A link's share of all traffic during a failure, and while all works."""

    a: str
    b: str
    share: float
    usual_share: float


@dataclass(frozen=True)
class Risk:
    """A failure that cuts routers off.

    Attributes:
        failed: The id of a router, `A~B` for each link, or the name of a group.
        hours_a_year: `cut_off_share`, times the hours that this is down in a year.
        cut_off_share: Of all traffic, that between working routers which then has no path.
        cut_off_pairs: The pairs of working routers that it parts, each way.
        cut_off: The routers that work, but reach no gateway or are outside the largest part.
        busiest_links: Those that then carry the most, or None if the risk is a lesser one.
    """

    kind: RiskKind
    failed: list[str]
    label: str
    hours_a_year: float
    cut_off_share: float
    cut_off_pairs: int
    cut_off: list[str]
    busiest_links: list[BusyLink] | None
    parts: tuple[int, ...] = field(metadata=UNSTORED, repr=False)


def find_risks(inventory: Inventory, demand: Demand, cuts: Cuts, loads: Loads) -> list[Risk]:
    topology = inventory.topology
    parts = inventory.parts
    found = _splitting_parts(inventory, cuts) | _worst_pairs(inventory, cuts)
    hours = {f: HOURS_A_YEAR * s * math.prod(parts[n].down for n in f) for f, s in found.items()}
    ranked = sorted(found, key=lambda f: (-float(f"{hours[f]:.9g}"), -round(found[f], 12)))
    steps = int(demand.sent.any(axis=1).sum()) * (len(topology.nodes) + len(topology.links))
    most_routed = max(_STEPS_FOR_A_KIND // steps, _FEWEST_ROUTED)
    usual = _link_shares(inventory, loads.at_rest, demand)
    risks = []
    counts = Counter[RiskKind]()
    for failed in counted(ranked, "ranking the risks"):
        counts[kind := _kind(inventory, failed)] += 1
        if counts[kind] > (_MOST_PAIRS if failed[1:] else MOST_OF_A_KIND):
            continue
        broken = [parts[n] for n in failed]
        cut = cuts.of(failed)
        busiest = None
        if counts[kind] <= most_routed:
            (load,) = loads.after([inventory.cables_down(failed)])
            busiest = _busiest(inventory, _link_shares(inventory, load, demand), usual)
        risks.append(
            Risk(
                kind,
                [part.name for part in broken],
                " and ".join(part.label for part in broken),
                max(float(hours[failed]), 0.0),
                max(float(found[failed]), 0.0),
                cut.pairs,
                [topology.nodes[router] for router in cut.routers],
                busiest,
                failed,
            )
        )
    return risks


def _kind(inventory: Inventory, failed: tuple[int, ...]) -> RiskKind:
    kind = inventory.parts[failed[0]].kind
    return "pair of links" if failed[1:] else "group" if kind == "segment" else kind


def _splitting_parts(inventory: Inventory, cuts: Cuts) -> dict[tuple[int, ...], float]:
    """Give the share that each part cuts off, if it cuts off anything. A group is always listed."""
    singles: list[tuple[int, ...]] = [(number,) for number in range(len(inventory.parts))]
    found = zip(singles, inventory.parts, cuts.shares(singles), strict=True)
    return {
        single: share
        for single, part, share in found
        if share > ROUNDING or part.kind == "group" or cuts.splits(single)
    }


def _worst_pairs(inventory: Inventory, cuts: Cuts) -> dict[tuple[int, ...], float]:
    """Take the worst pair of each splitting set. Its other pairs show the same weakness."""
    found: dict[tuple[int, ...], float] = {}
    sets = splitting_sets(inventory)
    if not inventory.layers.is_flat:
        sets += splitting_sets(inventory, np.unique(inventory.layers.graph.backbone.items).tolist())
    for links in sets:
        count = min(len(links), _MOST_TRIED_IN_A_SET)
        tried = sorted(links[step * len(links) // count] for step in range(count))
        pairs: list[tuple[int, ...]] = list(itertools.combinations(tried, 2))
        shares = cuts.shares(pairs).round(12)
        chances = [inventory.parts[a].down * inventory.parts[b].down for a, b in pairs]
        worst = np.lexsort((-shares, -shares * chances))[0]
        found[pairs[worst]] = shares[worst]
    return found


def _link_shares(inventory: Inventory, load: Load, demand: Demand) -> Floats:
    """Add up both directions of each of the map's links, with its parallel ones."""
    lanes = [len(link.strands) for link in inventory.topology.links]
    return np.add.reduceat(load.arcs, 2 * np.cumsum([0, *lanes[:-1]])) / demand.total


def _busiest(inventory: Inventory, load: Floats, usual: Floats) -> list[BusyLink]:
    nodes = inventory.topology.nodes
    links = inventory.topology.links
    return [
        BusyLink(nodes[links[n].a], nodes[links[n].b], float(load[n]), float(usual[n]))
        for n in np.argsort(-load.round(12), kind="stable")[:_BUSIEST]
        if load[n]
    ]
