"""A `Topology` in the formats of other tools."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from typing import Any

from topologies.link_marks import COST_BACK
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
    stated = topology.costs_by_direction
    for a, b, cost in topology.links:
        source = topology.nodes[a]
        target = topology.nodes[b]
        marks = _marks(topology, source, target)
        if (source, target) not in stated:
            yield source, target, cost, marks
            continue
        for there, back in zip(stated[source, target], stated[target, source], strict=True):
            yield source, target, there, marks | {COST_BACK: back}
            marks = {}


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

    graph = (nx.MultiGraph if topology.doubled else nx.Graph)(name=topology.name)
    for node in topology.nodes:
        graph.add_node(node, label=topology.label(node), **_node_marks(topology, node))
    for source, target, cost, marks in _links(topology):
        graph.add_edge(
            source, target, **{"cost" if topology.costs_by_direction else "weight": cost}, **marks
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
