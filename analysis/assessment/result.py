"""An assessment as one typed result, and how it is made."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.arrays import Flags
from analysis.assessment.additions import NewLink, links_to_add
from analysis.assessment.assumptions import HOURS_A_YEAR, Assumptions
from analysis.assessment.availability import unavailability
from analysis.assessment.detection import DetectionCost, assess_detection
from analysis.assessment.parts import Inventory
from analysis.assessment.risks import Risk, find_risks
from analysis.assessment.tally import Tally, TrafficShares
from analysis.network.demand import Demand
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

    def to_dict(self) -> dict[str, Any]:
        """Return it as `--json` prints it."""
        return {"format": FORMAT} | serial(self)


def make_assessment(
    inventory: Inventory, demand: Demand, assumed: Assumptions, allowed: Flags, links: int
) -> Assessment:
    topology = inventory.topology
    traffic = TrafficShares.of(demand)
    with stage("working out the availability"):
        now = unavailability(inventory, traffic)
    with stage("working out what detection costs"):
        detection = assess_detection(inventory, demand, assumed)
    return Assessment(
        topology.name,
        demand.name or "equal between all routers",
        assumed,
        1 - now.share,
        now.error,
        now.share * HOURS_A_YEAR,
        now.cut_off * HOURS_A_YEAR,
        links_to_add(inventory, traffic, now, allowed, links, assumed.link_down),
        detection,
        find_risks(inventory, demand, now.tally),
        _routers(inventory, traffic, now.tally),
        _notes(inventory),
        inventory,
    )


def _routers(
    inventory: Inventory, traffic: TrafficShares, tally: Tally
) -> list[RouterAvailability]:
    topology = inventory.topology
    own = traffic.with_others + traffic.to_gateways
    lost = np.clip(tally.lost_by_router() / np.where(own, own, 1), 0, 1).round(14)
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
    if inventory.own_shares:
        notes.append(
            f"took the down time of {inventory.own_shares} router(s) and link(s) from the map"
        )
    return notes
