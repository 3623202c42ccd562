"""Computes the answer to a query, as the JSON object that the command prints."""

from typing import Any

from analysis import centrality
from analysis.centrality.measures import MEASURES
from testbed.cli.centrality.inputs import Inputs
from testbed.cli.centrality.query import Query


def answer(query: Query, inputs: Inputs) -> dict[str, Any]:
    heading = _heading(query, inputs)
    if query.monitors is not None:
        return heading | {"monitors": _monitors(query.monitors, query.sampling_rate, inputs)}
    divisor = _pairs_counted(query, inputs) if query.normalize else None

    def scaled(values: dict[Any, float]) -> dict[Any, float]:
        # Without a divisor, a count of paths stays an exact integer.
        return {key: value / divisor for key, value in values.items()} if divisor else values

    if query.members is not None or query.sequence is not None:
        return heading | scaled(_of_group(query, inputs))
    values = _of_links(query, inputs) if query.links else _of_nodes(query.metric, query, inputs)
    if query.against:
        other = _of_nodes(query.against, query, inputs)
        heading |= {
            "against": query.against,
            "r_squared": centrality.r_squared(other, values),
            "kendalls_w": centrality.kendalls_w(other, values),
            "broken_ties": centrality.broken_ties(other, values),
            "positions_gained": centrality.reclassification(other, values),
        }
    return heading | {"values": scaled(values)}


def _heading(query: Query, inputs: Inputs) -> dict[str, Any]:
    counts_hops = query.metric == "rho" and not inputs.measure_options.rho_weight
    convention = MEASURES[query.metric].convention
    return {
        "metric": query.metric,
        "convention": convention.replace("without", "with") if query.links else convention,
        "weight": None if counts_hops else inputs.topology.weight,
    }


def _monitors(count: int, rate: float, inputs: Inputs) -> list[dict[str, Any]]:
    placed = inputs.routing_betweenness.place_monitors(count, sampling=rate)
    total = inputs.routing_betweenness.total() or 1
    return [{"node": node, "sampled": x, "coverage": x / total} for node, x in placed.items()]


def _of_nodes(metric: str, query: Query, inputs: Inputs) -> dict[Any, float]:
    if metric == "rbc":
        passing = inputs.routing_betweenness.of_nodes()
        return {node: packets * query.sampling_rate for node, packets in passing.items()}
    return MEASURES[metric].compute(inputs.graph, inputs.measure_options)


def _of_links(query: Query, inputs: Inputs) -> dict[str, float]:
    if query.metric == "rbc":
        passing = inputs.routing_betweenness.of_links()
        return {f"{a}~{b}": packets * query.sampling_rate for (a, b), packets in passing.items()}
    measure = centrality.link_load if query.metric == "load" else centrality.link_betweenness
    return {f"{a}~{b}": value for (a, b), value in measure(inputs.graph).items()}


def _of_group(query: Query, inputs: Inputs) -> dict[str, float]:
    members = inputs.members(query.members or query.sequence or "")
    ordered = query.sequence is not None
    if query.metric == "rbc":
        routed = inputs.routing_betweenness
        sampled = routed.of_sequence if ordered else routed.of_set
        return {"value": sampled(members, sampling=query.sampling_rate)}
    paths, fraction = centrality.co_betweenness(inputs.graph, members, ordered=ordered)
    return {"value": paths, "fraction": fraction}


def _pairs_counted(query: Query, inputs: Inputs) -> float:
    if query.metric == "rbc":
        return inputs.routing_betweenness.total() or 1
    size = len(inputs.topology.nodes) - (not query.links)
    unordered = MEASURES[query.metric].convention.startswith("unordered") and not query.directed
    return size * (size - 1) / (1 + unordered) or 1
