"""Chooses the oldest format that holds a run, so that older releases can read it too."""

from analysis.network.demand import Demand
from analysis.network.events import Failure
from analysis.network.families import IPV4
from analysis.network.link_plan import LinkPlan
from analysis.network.link_settings import LinkSettings
from analysis.network.targets import Targets
from analysis.record.arms import Arm
from analysis.record.migrations import with_faults_replaced
from topologies.link_marks import WIRE

NEWEST_FORMAT = 4
# Readers of format 3 know no others than these.
_ACTIONS_OF_FORMAT_3 = {"silence", "carrier", "stop", "crash", "change", "restore", "add", "remove"}


def oldest_format(
    settings: LinkSettings,
    links: LinkPlan,
    failures: list[Failure],
    demand: Demand | None,
    arms: list[Arm],
    measure: str,
) -> int:
    # An earlier release would take the zeros of what was not measured for a result.
    if measure != "all" or _needs_format_4(links, failures) or any(arm.hello for arm in arms):
        return 4
    if links.are_selective or settings.max_rtt_penalty or links.map.topology.states_both_costs:
        return 3
    return 2 if needs_format_2(links, failures, demand) else 1


def needs_format_2(links: LinkPlan, failures: list[Failure], demand: Demand | None) -> bool:
    """Whether a run has traffic, shared media, outages, a one-way fault or a changing map."""
    events = (event for failure in failures for event in failure.events)
    is_changing = any(event.action.alters_map or event.senders for event in events)
    is_shared = any(medium != WIRE for medium in links.map.media)
    return bool(demand or is_changing or is_shared or links.has_outages)


def _needs_format_4(links: LinkPlan, failures: list[Failure]) -> bool:
    events = [event for failure in failures for event in failure.events]
    new_keys = {"duplicate", "reorder", "reorder_delay"}
    has_switch = any(len(each.links) > 1 for each in Targets(links.map).link_failures)
    return (
        links.map.lanes > 1
        or links.map.family == IPV4
        or links.map.destinations.has_further
        or links.have_capacities
        or (has_switch and any(failure.weight for failure in failures))
        or any(each.is_disorderly for each in links.all_conditions)
        or any(each.key in new_keys for event in events for each in event.alterations)
        or any(event.undoes or event.action.name not in _ACTIONS_OF_FORMAT_3 for event in events)
        or any(with_faults_replaced(failure, links.map) != failure for failure in failures)
    )
