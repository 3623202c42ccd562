"""From a map to its assessment, and the page that shows it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from analysis.assessment import assumptions as usual
from analysis.assessment.additions import MOST_LINKS, allowed_links
from analysis.assessment.capacities import NONE, with_all_capacities, with_given_capacities
from analysis.assessment.change import Change
from analysis.assessment.counted_map import counted_routers, without_poor_links
from analysis.assessment.groups import Groups, read_groups
from analysis.assessment.parts import take_inventory
from analysis.assessment.result import Assessment, make_assessment
from analysis.network.demand import Demand, named_gateways, names_gateways, read_demand
from analysis.progress import stage
from analysis.record import storage
from analysis.tuning.intervals import check_size
from topologies import InputError, Topology, read_map
from topologies.capacities import capacity_attribute
from topologies.limits import fewer_links
from topologies.router_file import with_router_file

MAX_LINKS = 20_000
# A file may list each link twice, and have further parts that are not assessed.
_MOST_LISTED = 3 * MAX_LINKS


def assess(
    source: str | Path | Topology,
    out: str | Path | None = None,
    *,
    link_down: float = usual.LINK_DOWN,
    router_down: float = usual.ROUTER_DOWN,
    traffic: str | Path | None = None,
    groups: str | Path | None = None,
    group_down: float = usual.GROUP_DOWN,
    links: int = 5,
    max_km: float | None = None,
    candidates: str | Path | None = None,
    repair_hours: float = usual.REPAIR_HOURS,
    hello: float | None = None,
    encoding: str | None = None,
    routers: str | Path | None = None,
    capacity: float | str | Path | None = None,
    without: str | Sequence[str] = (),
    cost: str | Sequence[str] = (),
) -> Assessment:
    """Work out what a network's failures cost, and which links or timers would help.

    Args:
        source: The map, or whatever `read_map` takes. Its largest connected part is assessed, or
            under gateway traffic each part that has a gateway.
        out: A new folder for `report.html` and `assessment.json`.
        link_down: The share of time that each link is down, unless the map gives its own.
        router_down: The same for each router.
        traffic: What the routers send, as in a scenario. By default all pairs send alike.
        groups: What fails together: a file of groups, or attributes of the map such as "site,duct".
        group_down: The share of time that each group is down.
        links: How many new links to propose, at most.
        max_km: Propose no link that is longer.
        candidates: A file with the pairs of routers between which a link can be built.
        repair_hours: How long a failure lasts. With the shares, it gives the failures a year.
        hello: The routers' hello interval in seconds. By default it is OSPF's 10 for a link-state
            database, and else Babel's 4.
        encoding: The files' text encoding, if it is neither UTF-8 nor UTF-16.
        routers: A table that gives the routers names, coordinates and further attributes.
        capacity: What each link can carry each way, in the unit of the traffic: a number, a file
            with two routers and a number a row, "map" or "none". By default the map's capacities
            count if the traffic is a matrix.
        without: Routers and links, as "A" or "A~B", to assess the network without.
        cost: Links with the costs to assess them at, as "A~B=100", or "A>B=100" for one way.

    Returns:
        The `availability`, the `risks` and the `links_to_add`, and more. `to_dict` gives it all.

    >>> import loadmesh
    >>> result = loadmesh.assess("line:4", link_down=0.01, router_down=0)
    >>> round(result.availability, 4), result.risks[0].failed
    (0.9834, ['1~2'])
    >>> result.links_to_add[0].a, result.links_to_add[0].b
    ('0', '3')
    """
    if out is not None:
        storage.refuse_existing(Path(out))
    whole_map = source if isinstance(source, Topology) else read_assessed(source, encoding=encoding)
    if routers:
        whole_map = with_router_file(whole_map, routers, encoding)
    if capacity is not None:
        whole_map = with_given_capacities(whole_map, str(capacity).strip(), encoding)
    traffic = str(traffic) if traffic else None
    topology, demand = _counted(whole_map, traffic, encoding)
    topology, has_capacities = _with_capacities(topology, capacity, traffic)
    if hello is None:
        hello = usual.OSPF_HELLO if topology.states_both_costs else usual.BABEL_HELLO
    assumed = usual.Assumptions(link_down, router_down, group_down, repair_hours, hello)
    if not 0 <= links <= MOST_LINKS:
        raise InputError(f"--links is {links}; it takes 0 to {MOST_LINKS}")
    together = read_groups(groups, whole_map, encoding) if groups else Groups()
    allowed = allowed_links(topology, whole_map, max_km, candidates, encoding)
    change = Change.read(whole_map, _as_list(without), _as_list(cost))
    work_out = partial(
        make_assessment, assumed=assumed, allowed=allowed, has_capacities=has_capacities
    )
    inventory = take_inventory(topology, assumed, together)
    if change.words:
        planned = take_inventory(change.applied_to(topology), assumed, together, change.routers)
        result = work_out(planned, change.remaining(demand, topology), links=links)
        today = work_out(inventory, demand, links=0).figures
        result = replace(result, change=change.words, today=today)
        whole_map = change.applied_to(whole_map)
    else:
        result = work_out(inventory, demand, links=links)
    if out is not None:
        from analysis.report.assessment_report import write_assessment

        with stage("writing the report"), storage.whole_or_not_at_all(Path(out)):
            write_assessment(Path(out), result, whole_map, traffic)
    return result


def read_assessed(source: str | Path, **options: Any) -> Topology:
    """Read a map, and refuse one that is far too large before all of it has been read."""
    with fewer_links(_MOST_LISTED):
        return read_map(source, **options)


def _as_list(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def _counted(
    whole_map: Topology, traffic: str | None, encoding: str | None
) -> tuple[Topology, Demand]:
    gateways = named_gateways(traffic, whole_map) if traffic and names_gateways(traffic) else ()
    topology = counted_routers(whole_map, gateways)
    check_size(topology)
    if sum(len(link.strands) for link in topology.links) > MAX_LINKS:
        raise InputError(f"{topology.name} has more than the limit of {MAX_LINKS:,} links")
    topology = without_poor_links(topology)
    weights = np.ones(len(topology.nodes))
    if not traffic:
        return topology, Demand.between_all(weights)
    return topology, read_demand(traffic, topology, weights, whole_map, encoding)


def _with_capacities(
    topology: Topology, given: float | str | Path | None, traffic: str | None
) -> tuple[Topology, bool]:
    """Unless the user says so, capacities count only beside demands, which have a unit too."""
    if given is not None:
        is_wanted = str(given).strip().lower() != NONE
        return with_all_capacities(topology) if is_wanted else topology, is_wanted
    if traffic and not names_gateways(traffic) and capacity_attribute(topology):
        try:
            return with_all_capacities(topology), True
        except InputError as error:
            return replace(
                topology, notes=(*topology.notes, f"used no capacities, as {error}")
            ), False
    return topology, False
