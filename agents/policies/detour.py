"""Gives each link hellos by the traffic on it that could be rerouted if this router failed."""

from agents.babel.config import Timers
from agents.policies.budget import share_budget
from agents.policies.view import View


def allocate(view: View, timers: Timers) -> list[float]:
    links = [(urgency, 1) for record in view.records for urgency in record.urgencies]
    idle = sum(record.degree for record in view.records) - len(links)
    interval = share_budget([*links, (0.0, idle)], timers)
    return [interval(urgency) for urgency in view.urgencies]
