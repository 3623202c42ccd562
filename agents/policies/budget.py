"""Shares a fixed number of hellos a second among the links of the network."""

import math
from collections.abc import Callable, Iterable

from agents.babel.config import Timers

BUDGET_TOLERANCE = 0.02  # A policy that sends more than this over the budget has broken it.


def share_budget(
    links: Iterable[tuple[float, int]], timers: Timers, *, slowest: float = math.inf
) -> Callable[[float], float]:
    """Work out the hello interval that a link of any urgency gets.

    Each link's hello rate is proportional to its urgency, except where a bound holds it, and the
    rates add up to what `timers.hello` on every link would send.

    Args:
        links: All links of the network, as pairs of an urgency and how many links have it.
        timers: The base interval and its bounds.
        slowest: A further bound on the interval of a link whose urgency is not zero.

    Returns:
        A function from an urgency to its interval in seconds.

    >>> interval = share_budget([(3, 1), (1, 1)], Timers(hello=1))
    >>> round(interval(3), 2), round(interval(1), 2)
    (0.67, 2.0)
    """
    groups = sorted((urgency, count) for urgency, count in links if count)
    idle_rate = 1 / timers.hello_max
    most = 1 / timers.hello_min
    least = max(1 / slowest, idle_rate)
    total = sum(count for _, count in groups)
    urgent = [(urgency, count) for urgency, count in groups if urgency > 0]
    idle = total - sum(count for _, count in urgent)
    budget = total / timers.hello
    if not urgent:
        return lambda _: timers.hello

    # Find the factor from urgency to rate. The total rate grows linearly with it, except at the
    # corners where a link meets a bound, so walk those until the budget is reached.
    corners = [(least / u, u * count, -least * count) for u, count in urgent]
    corners += [(most / u, -u * count, most * count) for u, count in urgent]
    slope = 0.0
    fixed = least * (total - idle) + idle_rate * idle
    for corner, more_slope, more_fixed in sorted(corners):
        if slope * corner + fixed >= budget:
            scale = min((budget - fixed) / slope, corner) if slope > 0 else corner
            break
        slope = slope + more_slope
        fixed = fixed + more_fixed
    else:  # Every urgent link is at its fastest, and the others share what is left.
        scale = math.inf
        if idle:
            idle_rate = min(max((budget - most * (total - idle)) / idle, idle_rate), most)

    def interval(urgency: float) -> float:
        return 1 / (min(max(scale * urgency, least), most) if urgency > 0 else idle_rate)

    return interval
