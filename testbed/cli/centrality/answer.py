"""Computes the answer to a query, as the JSON object that the command prints."""

from contextlib import nullcontext
from typing import Any

from analysis import centrality
from analysis.centrality.growing_sets import growing_sets, random_path
from analysis.centrality.measures import MEASURES
from analysis.centrality.routing.monitors import Member
from analysis.compiled import interpreted
from testbed.cli.centrality.inputs import Inputs
from testbed.cli.centrality.query import Query

_TINY = 2500  # nodes times links, for which plain Python takes less time than loading numba does


def answer(query: Query, inputs: Inputs) -> dict[str, Any]:
    is_tiny = len(inputs.topology.nodes) * len(inputs.topology.links) <= _TINY
    is_simple = {query.metric, query.against} <= {"load", "betweenness", None}
    with interpreted() if is_tiny and is_simple and not query.is_one_number else nullcontext():
        return _answer(query, inputs)


def _answer(query: Query, inputs: Inputs) -> dict[str, Any]:
    heading = _heading(query, inputs)
    if query.monitors is not None:
        return heading | {"monitors": _monitors(query.monitors, query, inputs)}
    if query.growing:
        return heading | {"sets": _growing(query, inputs)}
    divisor = _pairs_counted(query, inputs) if query.normalize else None

    def scaled(values: dict[Any, float]) -> dict[Any, float]:
        # Without a divisor, a count of paths stays an exact integer.
        return {key: value / divisor for key, value in values.items()} if divisor else values

    if query.is_one_number:
        return heading | scaled(_of_group(query, inputs))
    if query.links:
        by_link = _of_links(query, inputs)
        return heading | {"values": scaled({_name(link): x for link, x in by_link.items()})}
    values = _of_nodes(query.metric, query, inputs)
    if query.against:
        other = _of_nodes(query.against, query, inputs)
        heading |= {
            "against": query.against,
            "against_values": other,
            "r_squared": centrality.r_squared(other, values),
            "kendalls_w": centrality.kendalls_w(other, values),
            "broken_ties": centrality.broken_ties(other, values),
            "positions_gained": centrality.reclassification(other, values),
        }
    return heading | {"values": scaled(values)}


def _heading(query: Query, inputs: Inputs) -> dict[str, Any]:
    counts_hops = query.metric == "rho" and not inputs.measure_options.rho_weight
    ignores_costs = query.metric == "flow-betweenness" or (
        query.metric == "opsahl" and query.capacity
    )
    convention = MEASURES[query.metric].convention
    if query.no_endpoints:
        convention = convention.replace("with", "without")
    return {
        "metric": query.metric,
        "convention": convention.replace("without", "with") if query.links else convention,
        "weight": None if counts_hops or ignores_costs else inputs.topology.weight,
    }


def _monitors(count: int, query: Query, inputs: Inputs) -> list[dict[str, Any]]:
    routed = inputs.routing_betweenness
    existing = inputs.members(query.existing)
    placed = routed.place_monitors(count, sampling=inputs.sampling, existing=existing)
    total = routed.total() or 1
    before = [
        routed.of_set(existing, sampling=inputs.sampling) if existing else 0,
        *placed.values(),
    ]
    return [
        {"node": node, "sampled": sampled, "coverage": sampled / total, "added": sampled - earlier}
        for (node, sampled), earlier in zip(placed.items(), before, strict=False)
    ]


def _growing(query: Query, inputs: Inputs) -> list[dict[str, Any]]:
    members = inputs.members(query.members) or random_path(inputs.graph, query.seed or 0)
    return [
        {"added": _name(added), "value": paths, "fraction": fraction, "seconds": seconds}
        for added, paths, fraction, seconds in growing_sets(inputs.graph, members)
    ]


def _name(member: Member) -> str:
    return "~".join(member) if isinstance(member, tuple) else str(member)


def _of_nodes(metric: str, query: Query, inputs: Inputs) -> dict[Any, float]:
    if metric != "rbc":
        return MEASURES[metric].compute(inputs.graph, inputs.measure_options)
    existing = inputs.members(query.existing)
    return inputs.routing_betweenness.added_to(existing, sampling=inputs.sampling)


def _of_links(query: Query, inputs: Inputs) -> dict[tuple[Any, Any], float]:
    if query.metric == "rbc":
        rates = inputs.sampling
        passing = inputs.routing_betweenness.of_links()
        return {
            (a, b): x * rates[(a, b) if (a, b) in rates else (b, a)]
            for (a, b), x in passing.items()
        }
    measure = centrality.link_load if query.metric == "load" else centrality.link_betweenness
    return measure(inputs.graph)


def _of_group(query: Query, inputs: Inputs) -> dict[str, float]:
    members = inputs.members(query.sequence if query.members is None else query.members)
    if query.metric == "rbc":
        return {"value": _sampled(members, query, inputs)}
    if query.metric == "betweenness":
        return {"value": centrality.group_betweenness(inputs.graph, members)}
    ordered = query.sequence is not None
    paths, fraction = centrality.co_betweenness(inputs.graph, members, ordered=ordered)
    return {"value": paths, "fraction": fraction}


def _sampled(members: list[Member], query: Query, inputs: Inputs) -> float:
    routed = inputs.routing_betweenness
    rates = inputs.sampling
    existing = inputs.members(query.existing)
    if query.all_of:
        groups = map(inputs.members, query.all_of)
        return routed.of_combination(groups, none_of=existing, sampling=rates)
    if query.sequence is not None:
        return routed.of_sequence(members, sampling=rates)
    sampled = routed.of_set(members + existing, sampling=rates, endpoints=not query.no_endpoints)
    return max(sampled - routed.of_set(existing, sampling=rates), 0.0) if existing else sampled


def _pairs_counted(query: Query, inputs: Inputs) -> float:
    if query.metric == "rbc":
        return inputs.routing_betweenness.total() or 1
    size = len(inputs.topology.nodes) - (not query.links)
    if query.metric == "betweenness" and query.members:
        outside = set(inputs.topology.nodes).difference(inputs.members(query.members))
        size = len(outside)
    unordered = MEASURES[query.metric].convention.startswith("unordered") and not query.directed
    return size * (size - 1) / (1 + unordered) or 1
