"""Like `pop`, but a router goes by its own load alone, so the hello budget is not kept."""

import math

from agents.babel.config import Timers
from agents.policies.view import View

# Intervals are K * sqrt(degree / share of all traffic), in base intervals. This value gives about
# the intervals of `pop` on sparse maps of 40 to 150 routers.
K = 0.16


def allocate(view: View, timers: Timers) -> list[float]:
    traffic = view.total_traffic()
    importance = view.importance()(view.own)
    interval = timers.hello
    if traffic > 0 and importance > 0:
        interval *= K * math.sqrt(view.own.degree * traffic / importance)
    return [min(max(interval, timers.hello_min), timers.hello_max)] * len(view.urgencies)
