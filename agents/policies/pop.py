"""Pop-Routing: busier routers send more hellos, and the network as a whole sends no more.

A router's interval goes with sqrt(degree / load), which is equation 2 of Maccari et al.
"""

import math

from agents.babel.config import Timers
from agents.centrality.record import Record
from agents.policies.budget import share_budget
from agents.policies.view import View


def allocate(view: View, timers: Timers) -> list[float]:
    importance = view.importance()

    def urgency(record: Record) -> float:
        return math.sqrt(max(importance(record), 0) / record.degree) if record.degree else 0.0

    interval = share_budget([(urgency(r), r.degree) for r in view.records], timers)
    return [interval(urgency(view.own))] * len(view.urgencies)
