"""Shares a fixed number of hellos a second among the links of the network."""

import math
from collections.abc import Callable, Iterable

from agents.babel.config import Timers


def share_budget(links: Iterable[tuple[float, int]], timers: Timers) -> Callable[[float], float]:
    """Work out the hello interval that a link of any urgency gets.

    Each link's hello rate is proportional to its urgency, except where a bound holds it, and the
    rates add up to what `timers.hello` on every link would send.

    Args:
        links: All links of the network, as pairs of an urgency and how many links have it.
        timers: The base interval and its bounds.

    Returns:
        A function from an urgency to its interval in seconds.

    >>> interval = share_budget([(3, 1), (1, 1)], Timers(hello=1))
    >>> round(interval(3), 2), round(interval(1), 2)
    (0.67, 2.0)
    """
    groups = sorted((urgency, count) for urgency, count in links if count)
    slowest, fastest = 1 / timers.hello_max, 1 / timers.hello_min
    total = sum(count for _, count in groups)
    urgent = [(urgency, count) for urgency, count in groups if urgency > 0]
    idle = total - sum(count for _, count in urgent)
    budget = total / timers.hello
    if not urgent:
        return lambda _: timers.hello

    # The total rate is piecewise linear in the scale: walk its corners up to the budget.
    corners = [(slowest / u, u * count, -slowest * count) for u, count in urgent]
    corners += [(fastest / u, -u * count, fastest * count) for u, count in urgent]
    slope, fixed, idle_rate = 0.0, slowest * total, slowest
    for corner, more_slope, more_fixed in sorted(corners):
        if slope * corner + fixed >= budget:
            scale = min((budget - fixed) / slope, corner) if slope > 0 else corner
            break
        slope, fixed = slope + more_slope, fixed + more_fixed
    else:  # every urgent link is at its fastest, and the others take what is left
        scale = math.inf
        idle_rate = (budget - fastest * (total - idle)) / idle if idle else slowest

    def interval(urgency: float) -> float:
        rate = scale * urgency if urgency > 0 else idle_rate
        return 1 / min(max(rate, slowest), fastest)

    return interval
