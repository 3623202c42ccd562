"""From a map to its assessment, and the page that shows it."""

from pathlib import Path

import numpy as np

from analysis.assessment import assumptions as usual
from analysis.assessment.additions import MOST_LINKS, allowed_links
from analysis.assessment.groups import Groups, read_groups
from analysis.assessment.parts import take_inventory
from analysis.assessment.result import Assessment, make_assessment
from analysis.network.demand import Demand, read_demand
from analysis.progress import stage
from analysis.record import storage
from analysis.tuning.intervals import check_size
from topologies import InputError, Topology, read_map

MAX_LINKS = 20_000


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
) -> Assessment:
    """Work out what a network's failures cost, and which links or timers would help.

    Args:
        source: The map, or whatever `read_map` takes. Its largest connected part is assessed.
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
    whole_map = source if isinstance(source, Topology) else read_map(source, encoding=encoding)
    topology = whole_map.largest_component()
    check_size(topology)
    if hello is None:
        hello = usual.OSPF_HELLO if topology.states_both_costs else usual.BABEL_HELLO
    assumed = usual.Assumptions(link_down, router_down, group_down, repair_hours, hello)
    if not 0 <= links <= MOST_LINKS:
        raise InputError(f"--links is {links}; it takes 0 to {MOST_LINKS}")
    together = read_groups(groups, whole_map, encoding) if groups else Groups()
    inventory = take_inventory(topology, assumed, together)
    if len(inventory.strands) > MAX_LINKS:
        raise InputError(f"{topology.name} has more than the limit of {MAX_LINKS:,} links")
    allowed = allowed_links(topology, whole_map, max_km, candidates, encoding)
    weights = np.ones(len(topology.nodes))
    if traffic:
        demand = read_demand(str(traffic), topology, weights, whole_map, encoding)
    else:
        demand = Demand.between_all(weights)
    result = make_assessment(inventory, demand, assumed, allowed, links)
    if out is not None:
        from analysis.report.assessment_report import write_assessment

        with stage("writing the report"):
            write_assessment(Path(out), result, str(traffic) if traffic else None)
    return result
