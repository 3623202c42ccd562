"""What is lost until a failure is noticed, and what faster detection would save of that.

As in `tune`, a failure costs the traffic that could be rerouted, for as long as nobody notices.
"""

from dataclasses import dataclass

import numpy as np

from agents.babel.config import Timers
from analysis.assessment.assumptions import HOURS_A_YEAR, Assumptions
from analysis.assessment.parts import Inventory
from analysis.network.demand import Demand
from analysis.tuning.advice import tune_map

# OSPF waits for four hellos, and a failure strikes half-way between two on average. Stock babeld
# and BIRD take about as long until their routes are repaired.
_HELLOS_TO_NOTICE = 3.5
BFD_SECONDS = 0.3
QUICK_SECONDS = 1.0  # BFD at that interval notices a failure within this time.


@dataclass(frozen=True)
class DetectionCost:
    """What is lost until failures are noticed, in hours of all traffic a year.

    The two savings are alternatives, and do not add up.

    Attributes:
        seconds: How long a silent failure now goes unnoticed.
        hours_saved_by_tuning: With the timers of `tune --policy detour`, and as many hellos.
        hours_saved_within_a_second: If every failure is noticed within a second.
    """

    seconds: float
    failures_a_year: float
    hours_a_year: float
    hours_saved_by_tuning: float
    hours_saved_within_a_second: float


def assess_detection(inventory: Inventory, demand: Demand, assumed: Assumptions) -> DetectionCost:
    topology = inventory.topology
    size = len(inventory.topology.nodes)
    # Failures a year of each router, and of the link that traffic between two routers takes.
    of_routers = np.zeros(size)
    of_links = np.zeros((size, size))
    failures = 0.0
    for part in inventory.parts:
        failures += (rate := part.down * HOURS_A_YEAR / assumed.repair_hours)
        of_routers[list(part.routers)] += rate
        for a, b in (inventory.strands[strand] for strand in part.strands):
            parallel = topology.links[topology.adjacency[a][b]].strands
            of_links[a, b] = of_links[b, a] = of_links[a, b] + rate / len(parallel)
    relative = demand.relative()
    tuning = tune_map(topology, None, "detour", Timers.around(1.0), relative)
    broken = (tuning.stakes.link * of_links + tuning.stakes.router * of_routers) / relative.total
    seconds = _HELLOS_TO_NOTICE * assumed.hello
    now, tuned = (float((broken * by).sum()) * seconds / 3600 for by in (1.0, tuning.slowing))
    quick = now * min(QUICK_SECONDS / seconds, 1.0)
    return DetectionCost(seconds, failures, now, max(now - tuned, 0.0), now - quick)
