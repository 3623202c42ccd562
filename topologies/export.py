"""A `Topology` in the formats of other tools, with all that was read of it."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from typing import Any

from topologies.costs import COST_NAMES
from topologies.link_marks import COST_BACK, QUALITY_KEYS, WIRE, Attributes
from topologies.links import Link, Strand
from topologies.model import Topology
from topologies.table import spreadsheet_safe

# These are written from the map itself, and not as the file had them.
_OF_LINKS = "source", "target", "source_interface", "target_interface", COST_BACK, *QUALITY_KEYS
_OF_NODES = "id", "label", "longitude", "latitude", "is_gateway"
_WRAPPERS = "properties", "key"


def netjson(topology: Topology) -> dict[str, Any]:
    demands: dict[str, dict[str, float]] = {}
    for (source, target), size in topology.demands.items():
        demands.setdefault(source, {})[target] = size
    return {
        "type": "NetworkGraph",
        "protocol": "static",
        "version": None,
        "metric": topology.weight,
        "label": topology.name,
        "nodes": [
            {"id": node, "label": topology.label(node), "properties": _node_marks(topology, node)}
            for node in topology.nodes
        ],
        "links": [
            {"source": source, "target": target, "cost": cost}
            | ({"properties": marks} if marks else {})
            for source, target, cost, marks in _links(topology)
        ],
        **({"graph": {"demands": demands}} if demands else {}),
    }


def not_written(topology: Topology, suffix: str) -> list[str]:
    """Name what a map has, and a file of this kind cannot hold."""
    lost = ["demands"] * (bool(topology.demands) and suffix != ".json")
    has_marks = any(_node_marks(topology, node) for node in topology.nodes)
    if suffix == ".csv" and (topology.labels or has_marks or not all(topology.adjacency)):
        lost.append("routers, with their names and attributes")
    return lost


def _links(topology: Topology) -> Iterator[tuple[str, str, float, dict[str, Any]]]:
    """List each link's ends, cost and marks. Parallel ones stay apart, the cheapest first."""
    for link in topology.links:
        source = topology.nodes[link.a]
        target = topology.nodes[link.b]
        interfaces = _interfaces(link)
        for strand in sorted(link.strands, key=lambda each: each.mean_cost):
            yield source, target, strand.cost, _marks(strand, topology.weight) | interfaces
            interfaces = {}


def _interfaces(link: Link) -> dict[str, str]:
    ends = zip(("source", "target"), link.interfaces, strict=True)
    return {f"{end}_interface": " ".join(names) for end, names in ends if names}


def _node_marks(topology: Topology, node: str) -> dict[str, Any]:
    marks = _others(topology.node_attributes.get(node, {}), _OF_NODES)
    marks |= zip(("longitude", "latitude"), topology.positions.get(node, ()), strict=False)
    return marks | {"is_gateway": True} if node in topology.gateways else marks


def _marks(strand: Strand, weight: str | None) -> dict[str, Any]:
    """Return what the map says of a link beside its cost, as the readers take it."""
    marks = _others(strand.stated, _OF_LINKS)
    # A reader would take an attribute of these names for the cost.
    for name in COST_NAMES:
        if name in marks and (value := marks.pop(name)) is not None and name != weight:
            marks[f"stated_{name}"] = value
    medium, _, segment = strand.medium.partition(":")
    own = {"medium": "" if medium == WIRE else medium, "segment": segment}
    shares = zip(("source_tq", "target_tq"), strand.qualities, strict=True)
    listed = [*own.items(), *shares, (COST_BACK, strand.cost_back)]
    return marks | {name: value for name, value in listed if value not in ("", None)}


def _others(stated: Attributes, written: tuple[str, ...]) -> dict[str, Any]:
    left_out = (*written, *_WRAPPERS)
    return {name: each for name, each in stated.items() if name not in left_out and _is_json(each)}


def _is_json(value: object) -> bool:
    try:
        return json.dumps(value, allow_nan=False) not in ("null", '""')
    except (TypeError, ValueError):
        return False


def _flat(marks: dict[str, Any]) -> dict[str, Any]:
    """Write lists and tables as text, for the formats that have none."""
    return {
        name: json.dumps(value) if isinstance(value, dict | list | tuple) else value
        for name, value in marks.items()
    }


def _graphml(topology: Topology) -> str:
    import networkx as nx

    graph = (nx.MultiGraph if topology.doubled else nx.Graph)(name=topology.name)
    for node in topology.nodes:
        marks = _flat(_node_marks(topology, node))
        graph.add_nodes_from([(node, {"label": topology.label(node)} | marks)])
    name = "cost" if topology.states_both_costs else "weight"
    graph.add_edges_from(
        (a, b, {name: cost} | _flat(marks)) for a, b, cost, marks in _links(topology)
    )
    return "\n".join(nx.generate_graphml(graph)) + "\n"


def _csv(topology: Topology) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    links = [(a, b, cost, _flat(marks)) for a, b, cost, marks in _links(topology)]
    columns = list(dict.fromkeys(name for _, _, _, marks in links for name in marks))
    rows = [[a, b, cost, *(marks.get(name, "") for name in columns)] for a, b, cost, marks in links]
    for row in [["source", "target", "cost", *columns], *rows]:
        writer.writerow(_cell(each) if isinstance(each, str) else each for each in row)
    return text.getvalue()


def _cell(text: str) -> str:
    """A row of a map has one line."""
    return spreadsheet_safe(" ".join(text.splitlines()))


WRITERS: dict[str, Callable[[Topology], str]] = {
    ".json": lambda topology: json.dumps(netjson(topology), indent=1) + "\n",
    ".graphml": _graphml,
    ".csv": _csv,
}
