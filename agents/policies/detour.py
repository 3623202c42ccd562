"""Gives each link hellos by the traffic on it that could take another way after a failure.

A failure costs about the traffic that can be rerouted, times the hello interval that reveals it.
For a fixed number of hellos, the sum of that is least if rates go with the traffic's square root.
"""

from agents.babel.config import Timers
from agents.policies.budget import share_budget
from agents.policies.view import View

MOST_SLOWING = 1.5  # No link that has a way round gets more than so many base intervals.
LEAST_GAIN = 0.05  # A smaller predicted gain is within the model's error, so no interval changes.


def allocate(view: View, timers: Timers) -> list[float]:
    links = [(urgency, 1) for record in view.records for urgency in record.urgencies]
    idle = sum(record.degree for record in view.records) - len(links)
    interval = share_budget([*links, (0.0, idle)], timers, slowest=MOST_SLOWING * timers.hello)
    untuned = sum(urgency**2 * timers.hello for urgency, _ in links)
    if sum(urgency**2 * interval(urgency) for urgency, _ in links) > (1 - LEAST_GAIN) * untuned:
        return [timers.hello] * len(view.urgencies)
    return [interval(urgency) for urgency in view.urgencies]
