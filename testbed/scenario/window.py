"""For how long a network is measured at rest, unless its scenario says."""

from analysis.network.link_plan import LinkPlan
from testbed.scenario.settings import Scenario

_LONGEST_FOR_OUTAGES = 120.0
# A day's loss on bad links is mostly that at rest, and false alarms and outages are rare.
# So many must be seen, over all directions of all links.
_HELLOS_FOR_A_DAY = 20_000
_OUTAGES_FOR_A_DAY = 200
_LONGEST_FOR_A_DAY = {"mininet": 240.0, "sim": 1800.0}


def seconds_at_rest(scenario: Scenario, links: LinkPlan) -> float:
    """Allow for three of the slowest hellos, or nine on bad links, where traffic is bursty.

    Each link also gets two outages, unless that would take minutes.
    """
    timers = max(scenario.arm_timers, key=lambda each: each.hello_max)
    if not links.are_unreliable:
        return 3 * timers.hello_max
    gaps = [each.outage_every for each in links.conditions.values() if each.outage_every]
    seconds = max(9 * timers.hello_max, min(2 * max(gaps, default=0), _LONGEST_FOR_OUTAGES))
    if scenario.failures_per_hour is None:
        return seconds
    for_hellos = _HELLOS_FOR_A_DAY * timers.hello / len(links.conditions)
    for_outages = _OUTAGES_FOR_A_DAY / sum(1 / gap for gap in gaps) if gaps else 0.0
    return max(seconds, min(max(for_hellos, for_outages), _LONGEST_FOR_A_DAY[scenario.backend]))
