"""An assessment as one typed result, and how it is made."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.assessment.additions import LEAST_SAVING, NewLink, links_to_add
from analysis.assessment.assumptions import HOURS_A_YEAR, Assumptions
from analysis.assessment.availability import unavailability
from analysis.assessment.cuts import Cuts
from analysis.assessment.detection import DetectionCost, assess_detection
from analysis.assessment.parts import Inventory
from analysis.assessment.risks import Risk, find_risks
from analysis.assessment.spares import Spare, spares_to_add
from analysis.assessment.tally import TrafficShares
from analysis.assessment.utilisation import LinkUtilisation, Utilisation, assess_utilisation
from analysis.network.demand import Demand
from analysis.network.paths.loads import Loads
from analysis.progress import stage
from analysis.serial import MERGED, UNSTORED, serial

FORMAT = 1


@dataclass(frozen=True)
class RouterAvailability:
    """The share of a router's own traffic that has a path, or None if it has no traffic."""

    id: str
    label: str
    availability: float | None
    hours_a_year: float | None


@dataclass(frozen=True)
class Figures:
    """What sums a network up, to compare it before and after a change.

    Attributes:
        single_points: The routers, links and groups that cut others off by failing alone.
        overflowing_failures: The single failures after which some link overflows.
    """

    availability: float
    hours_a_year: float
    single_points: int
    utilisation: float | None
    worst_utilisation: float | None
    overflowing_failures: int | None


@dataclass(frozen=True)
class Assessment:
    """What a network's failures cost, and what would help.

    Attributes:
        availability: The expected share of the traffic for which a path exists.
        availability_error: Half the width of its 95% interval, or 0 if it is exact.
        hours_a_year: The time without a path, on average over all traffic.
        hours_cut_off: The part of that in which both ends work. Only this can a link save.
        routers: The worst served first.
        risks: The most costly first.
        links_to_add: The best first.
        spares_to_add: A further gateway, and second routers beside hubs; the best first.
        cut_off: The routers that are cut off while nothing fails, as by a planned change.
        cut_off_share: The share of the traffic that has no route while nothing fails.
        change: The planned change in words. All other fields but `today` are then with it.
        today: The figures without that change.
    """

    map: str
    traffic: str
    assumed: Assumptions = field(metadata=MERGED)
    availability: float
    availability_error: float
    hours_a_year: float
    hours_cut_off: float
    links_to_add: list[NewLink]
    detection: DetectionCost
    risks: list[Risk]
    routers: list[RouterAvailability]
    notes: list[str]
    inventory: Inventory = field(metadata=UNSTORED, repr=False)
    spares_to_add: list[Spare] = field(default_factory=list)
    links: Utilisation = field(default_factory=Utilisation, metadata=MERGED)
    cut_off: list[str] = field(default_factory=list)
    cut_off_share: float = 0.0
    change: str | None = None
    today: Figures | None = None

    @property
    def utilisation(self) -> float | None:
        """The load over the capacity of the fullest link, with nothing failed."""
        return self.links.utilisation

    @property
    def overloads(self) -> list[LinkUtilisation]:
        """The links that overflow, at rest or after one failure; the worst first."""
        return self.links.overloads

    @property
    def figures(self) -> Figures:
        """Those that `today` has too."""
        highest = self.links.highest
        overflowing = sum(each.utilisation > 1 for each in self.links.after_failures)
        return Figures(
            self.availability,
            self.hours_a_year,
            sum(bool(risk.cut_off and not risk.failed[1:]) for risk in self.risks),
            self.utilisation,
            highest.utilisation if highest else None,
            overflowing if highest else None,
        )

    def to_dict(self) -> dict[str, Any]:
        """Return it as `--json` prints it."""
        return {"format": FORMAT} | serial(self)


def make_assessment(
    inventory: Inventory,
    demand: Demand,
    assumed: Assumptions,
    allowed: Flags,
    links: int,
    *,
    has_capacities: bool,
) -> Assessment:
    topology = inventory.topology
    traffic = TrafficShares.of(demand)
    with stage("routing the traffic"):
        loads = Loads(inventory.layers, demand)
        cuts = Cuts(inventory, demand, loads)
    with stage("working out the availability"):
        now = unavailability(inventory, traffic)
        unrouted = cuts.unrouted()
    with stage("working out what detection costs"):
        detection = assess_detection(inventory, demand, assumed)
    lost = min(now.share + unrouted.share, 1.0)
    risks = find_risks(inventory, demand, cuts, loads)
    spares = spares_to_add(inventory, demand, now.tally, risks, assumed)
    return Assessment(
        topology.name,
        demand.name or "equal between all routers",
        assumed,
        1 - lost,
        now.error + unrouted.error,
        lost * HOURS_A_YEAR,
        (now.cut_off + unrouted.share) * HOURS_A_YEAR,
        links_to_add(inventory, traffic, now, unrouted, allowed, links, assumed.link_down),
        detection,
        risks,
        _routers(inventory, traffic, now.tally.lost_by_router() + unrouted.by_router),
        _notes(inventory),
        inventory,
        [each for each in spares if each.hours_saved > LEAST_SAVING * lost * HOURS_A_YEAR],
        assess_utilisation(inventory, loads) if has_capacities else Utilisation(),
        [topology.nodes[router] for router in cuts.at_rest],
        round(cuts.share_at_rest, 9),
    )


def _routers(
    inventory: Inventory, traffic: TrafficShares, lost: Floats
) -> list[RouterAvailability]:
    topology = inventory.topology
    own = traffic.with_others + traffic.to_gateways
    lost = np.clip(lost / np.where(own, own, 1), 0, 1).round(14)
    return [
        RouterAvailability(node, topology.label(node), 1 - share, share * HOURS_A_YEAR)
        if has_traffic
        else RouterAvailability(node, topology.label(node), None, None)
        for node, share, has_traffic in sorted(
            zip(topology.nodes, lost.tolist(), own > 0, strict=True), key=lambda row: -row[1]
        )
    ]


def _notes(inventory: Inventory) -> list[str]:
    notes = [note for note in inventory.topology.notes if "parallel link" not in note]
    if spare := len(inventory.strands) - len(inventory.topology.links):
        notes.append(f"counted {spare} parallel link(s), each failing on its own")
    if inventory.layers.lacks_backbone:
        notes.append("the backbone is not on the map, so paths are taken to cross its areas freely")
    if inventory.own_shares:
        notes.append(
            f"took the down time of {inventory.own_shares} router(s) and link(s) from the map"
        )
    return notes
