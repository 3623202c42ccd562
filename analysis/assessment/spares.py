"""Remedies other than a link: a further gateway, and a second router beside a hub."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.assessment.assumptions import HOURS_A_YEAR, Assumptions
from analysis.assessment.parts import Inventory
from analysis.assessment.risks import Risk
from analysis.assessment.tally import Tally
from analysis.network.demand import Demand

_MOST_HUBS = 2


@dataclass(frozen=True)
class Spare:
    """Something to add at one router. What it saves is without any other remedy.

    Attributes:
        kind: A `gateway` is a way out there, which is down as often as a link. A `router` is a
            second one beside it, with a link to each of its neighbours.
    """

    kind: Literal["gateway", "router"]
    id: str
    hours_saved: float


def spares_to_add(
    inventory: Inventory, demand: Demand, tally: Tally, risks: list[Risk], assumed: Assumptions
) -> list[Spare]:
    hubs = [risk for risk in risks if risk.kind == "router"][:_MOST_HUBS]
    works = 1 - assumed.router_down
    found = [Spare("router", risk.failed[0], risk.hours_a_year * works) for risk in hubs]
    if demand.gateways:
        hours = tally.gains_of_gateways() * (1 - assumed.link_down) * HOURS_A_YEAR
        hours[[*inventory.absent, *np.flatnonzero(~inventory.layers.is_transit)]] = 0.0
        best = int(hours.round(9).argmax())
        found.append(Spare("gateway", inventory.topology.nodes[best], float(hours[best])))
    return sorted(found, key=lambda spare: -spare.hours_saved)
