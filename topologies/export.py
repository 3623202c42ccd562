"""A `Topology` in the formats of other tools."""

import csv
import io
import json
from collections.abc import Callable
from typing import Any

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
            {"source": nodes[a], "target": nodes[b], "cost": cost}
            | ({"properties": marks} if (marks := _marks(topology, nodes[a], nodes[b])) else {})
            for a, b, cost in topology.links
        ],
    }


def _node_marks(topology: Topology, node: str) -> dict[str, float]:
    place = dict(zip(("longitude", "latitude"), topology.positions.get(node, ()), strict=False))
    return place | {"is_gateway": True} if node in topology.gateways else place


def _marks(topology: Topology, source: str, target: str) -> dict[str, Any]:
    """Return what the map says of a link beside its cost, as the readers take it."""
    medium, _, segment = topology.media.get((source, target), "").partition(":")
    marks: dict[str, Any] = {"medium": medium, "segment": segment}
    for end, pair in (("source", (source, target)), ("target", (target, source))):
        marks[f"{end}_interface"] = " ".join(topology.interfaces.get(pair, ()))
        marks[f"{end}_tq"] = topology.qualities.get(pair, "")
    return {name: value for name, value in marks.items() if value != ""}


def _graphml(topology: Topology) -> str:
    import networkx as nx

    graph = topology.to_networkx()
    for node in graph:
        graph.nodes[node].update(label=topology.label(node), **_node_marks(topology, node))
    for source, target, attributes in graph.edges(data=True):
        attributes.update(_marks(topology, source, target))
    return "\n".join(nx.generate_graphml(graph)) + "\n"


def _csv(topology: Topology) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    nodes = topology.nodes
    marks = [_marks(topology, nodes[a], nodes[b]) for a, b, _ in topology.links]
    columns = list(dict.fromkeys(name for each in marks for name in each))
    writer.writerow(["source", "target", "cost", *columns])
    for (a, b, cost), stated in zip(topology.links, marks, strict=True):
        cells = [nodes[a], nodes[b], cost, *(stated.get(name, "") for name in columns)]
        writer.writerow(spreadsheet_safe(c) if isinstance(c, str) else c for c in cells)
    return text.getvalue()


WRITERS: dict[str, Callable[[Topology], str]] = {
    ".json": lambda topology: json.dumps(netjson(topology), indent=1) + "\n",
    ".graphml": _graphml,
    ".csv": _csv,
}
