"""NetJSON NetworkGraph, node-link and meshviewer, which share one shape."""

from typing import Any

from topologies.draft import Draft, node_id
from topologies.errors import InputError


def from_document(document: dict[str, Any], *, by_position: bool = False) -> Draft:
    """Read a map. With `by_position`, a number at a link's end is sure not to be an id."""
    if document.get("type") == "NetworkCollection":
        graphs = objects(document, "collection")
        if len(graphs) != 1:
            raise InputError(f"the NetworkCollection holds {len(graphs)} objects; save one alone")
        document = graphs[0]
    keys = [key for key in ("links", "edges") if document.get(key)]
    if len(keys) > 1 and document["links"] != document["edges"]:
        raise InputError('it has both "links" and "edges"; keep one of them')

    draft = Draft(declares_nodes="nodes" in document, directed=document.get("directed") is True)
    draft.lists_links_once = document.get("directed") is False
    listed = []
    for position, node in enumerate(objects(document, "nodes")):
        name = node.get("id", node.get("node_id", position))
        listed.append(node_id(name))
        draft.add_node(name, {"hostname": node.get("node_id")} | _with_properties(node))
    links = objects(document, keys[0]) if keys else []
    ends = [(link.pop("source", None), link.pop("target", None)) for link in links]
    positions = {str(position): name for position, name in enumerate(listed)}
    stated = [end for pair in ends for end in pair if end is not None]
    # Old networkx and d3 files name a link's ends by their position in the list of nodes.
    by_position |= draft.nodes.keys().isdisjoint(map(node_id, stated))
    by_position &= positions.keys() >= set(map(node_id, stated))
    for number, (link, (source, target)) in enumerate(zip(links, ends, strict=True), 1):
        if source is None or target is None:
            raise InputError(f'link {number} lacks a "source" or a "target"')
        if by_position:
            source = positions[node_id(source)]
            target = positions[node_id(target)]
        draft.add_link(source, target, _with_properties(link))
    draft.demands = _demands(document.get("graph"))
    return draft


def folded(item: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in item.items()}


def objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = document.get(key) or []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f'"{key}" must be a list of objects')
    return [folded(item) for item in items]


def _with_properties(item: dict[str, Any]) -> dict[str, Any]:
    properties = item.get("properties")
    return properties | item if isinstance(properties, dict) else item


def _demands(graph: Any) -> dict[tuple[str, str], float]:
    demands = graph.get("demands") if isinstance(graph, dict) else None
    if not isinstance(demands, dict):
        return {}
    return {
        (node_id(source), node_id(target)): float(size)
        for source, row in demands.items()
        if isinstance(row, dict)
        for target, size in row.items()
        if isinstance(size, int | float) and 0 <= size < 1e300
    }
