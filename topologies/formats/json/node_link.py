"""The JSON maps: NetJSON NetworkGraph, node-link and meshviewer, which share one shape."""

import json
import re
from typing import Any

from topologies.draft import Draft, check_size, node_id
from topologies.errors import InputError
from topologies.formats import routing_dumps
from topologies.text import MAX_NESTING, check_items


def read(text: str) -> Draft:
    check_items(text, ",[{", "JSON values")
    check_size(links=text.count('"target"'))
    try:
        document = json.loads(text)
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise InputError(f"broken JSON: {error}") from None
    if isinstance(document, dict) and isinstance(document.get("nodes"), list):
        check_size(nodes=len(document["nodes"]))
    _check_nesting(document)
    if isinstance(document, dict):
        if "topology" in document:
            return routing_dumps.read_olsr(document)
        if "vis" in document:
            return routing_dumps.read_batman(document)
    return from_document(document)


def from_document(document: Any) -> Draft:
    document = {"links": document} if isinstance(document, list) else _folded(document)
    if document.get("type") == "NetworkCollection":
        graphs = _objects(document, "collection")
        if len(graphs) != 1:
            raise InputError(f"the NetworkCollection holds {len(graphs)} objects; save one alone")
        document = graphs[0]
    key = next((key for key in ("links", "edges") if key in document), None)
    if key is None:
        raise InputError('JSON, but no map: it has neither "links" nor "edges"')

    draft = Draft(declares_nodes="nodes" in document, directed=document.get("directed") is True)
    for position, node in enumerate(_objects(document, "nodes")):
        draft.add_node(node.get("id", node.get("node_id", position)), _with_properties(node))
    links = _objects(document, key)
    ends = [(link.pop("source", None), link.pop("target", None)) for link in links]
    listed = list(draft.nodes)
    numbers = [end for pair in ends for end in pair if type(end) is int and 0 <= end < len(listed)]
    # Old networkx and d3 files name a link's ends by their position in the list of nodes.
    by_position = len(numbers) == 2 * len(ends) and not any(re.fullmatch(r"\d+", n) for n in listed)
    for number, (link, (source, target)) in enumerate(zip(links, ends, strict=True), 1):
        if source is None or target is None:
            raise InputError(f'link {number} lacks a "source" or a "target"')
        if by_position:
            source, target = listed[source], listed[target]
        draft.add_link(source, target, _with_properties(link))
    draft.demands = _demands(document.get("graph"))
    return draft


def _check_nesting(document: Any) -> None:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_NESTING):
        children = (each.values() if isinstance(each, dict) else each for each in level)
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    if level:
        raise _too_deep()


def _too_deep() -> InputError:
    return InputError(f"nested deeper than the limit of {MAX_NESTING} levels")


def _folded(item: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in item.items()}


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = document.get(key) or []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f'"{key}" must be a list of objects')
    return [_folded(item) for item in items]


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
