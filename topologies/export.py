"""A `Topology` in the formats of other tools."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from typing import Any

from topologies.link_marks import COST_BACK, WIRE
from topologies.links import Link
from topologies.model import Topology
from topologies.table import spreadsheet_safe


def netjson(topology: Topology) -> dict[str, Any]:
    nodes = topology.nodes
    return {
        "type": "NetworkGraph",
        "protocol": "static",
        "version": None,
        "metric": topology.weight,
        "label": topology.name,
        "nodes": [
            {"id": node, "label": topology.label(node), "properties": _node_marks(topology, node)}
            for node in nodes
        ],
        "links": [
            {"source": source, "target": target, "cost": cost}
            | ({"properties": marks} if marks else {})
            for source, target, cost, marks in _links(topology)
        ],
    }


def _links(topology: Topology) -> Iterator[tuple[str, str, float, dict[str, Any]]]:
    """List each link's ends, cost and marks. Parallel ones stay apart if their costs are known."""
    for link in topology.links:
        source = topology.nodes[link.a]
        target = topology.nodes[link.b]
        if not link.states_both_costs:
            yield source, target, link.cost, _marks(link)
            continue
        marks = _marks(link)
        for strand in sorted(link.strands, key=lambda each: each.mean_cost):
            yield source, target, strand.cost, marks | {COST_BACK: strand.cost_back}
            marks = {}


def _node_marks(topology: Topology, node: str) -> dict[str, float]:
    place = dict(zip(("longitude", "latitude"), topology.positions.get(node, ()), strict=False))
    return place | {"is_gateway": True} if node in topology.gateways else place


def _marks(link: Link) -> dict[str, Any]:
    """Return what the map says of a link beside its cost, as the readers take it."""
    strand = link.cheapest
    medium, _, segment = strand.medium.partition(":")
    marks: dict[str, Any] = {"medium": "" if medium == WIRE else medium, "segment": segment}
    ends = zip(("source", "target"), link.interfaces, strand.qualities, strict=True)
    for end, names, quality in ends:
        marks[f"{end}_interface"] = " ".join(names)
        marks[f"{end}_tq"] = "" if quality is None else quality
    return {name: value for name, value in marks.items() if value != ""}


def _graphml(topology: Topology) -> str:
    import networkx as nx

    keeps_parallel_links = topology.states_both_costs and topology.doubled
    graph = (nx.MultiGraph if keeps_parallel_links else nx.Graph)(name=topology.name)
    for node in topology.nodes:
        graph.add_node(node, label=topology.label(node), **_node_marks(topology, node))
    for source, target, cost, marks in _links(topology):
        graph.add_edge(
            source, target, **{"cost" if topology.states_both_costs else "weight": cost}, **marks
        )
    return "\n".join(nx.generate_graphml(graph)) + "\n"


def _csv(topology: Topology) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    links = list(_links(topology))
    columns = list(dict.fromkeys(name for *_, marks in links for name in marks))
    writer.writerow(["source", "target", "cost", *columns])
    for *cells, marks in links:
        cells += [marks.get(name, "") for name in columns]
        writer.writerow(spreadsheet_safe(c) if isinstance(c, str) else c for c in cells)
    return text.getvalue()


WRITERS: dict[str, Callable[[Topology], str]] = {
    ".json": lambda topology: json.dumps(netjson(topology), indent=1) + "\n",
    ".graphml": _graphml,
    ".csv": _csv,
}
