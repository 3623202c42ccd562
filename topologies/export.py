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
            {"id": node, "label": topology.label(node), "properties": _place(topology, node)}
            for node in nodes
        ],
        "links": [
            {"source": nodes[a], "target": nodes[b], "cost": c} for a, b, c in topology.links
        ],
    }


def _place(topology: Topology, node: str) -> dict[str, float]:
    return dict(zip(("longitude", "latitude"), topology.positions.get(node, ()), strict=False))


def _graphml(topology: Topology) -> str:
    import networkx as nx

    graph = topology.to_networkx()
    for node in graph:
        graph.nodes[node].update(label=topology.label(node), **_place(topology, node))
    return "\n".join(nx.generate_graphml(graph)) + "\n"


def _csv(topology: Topology) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["source", "target", "cost"])
    names = [spreadsheet_safe(node) for node in topology.nodes]
    writer.writerows([names[a], names[b], cost] for a, b, cost in topology.links)
    return text.getvalue()


WRITERS: dict[str, Callable[[Topology], str]] = {
    ".json": lambda topology: json.dumps(netjson(topology), indent=1) + "\n",
    ".graphml": _graphml,
    ".csv": _csv,
}
