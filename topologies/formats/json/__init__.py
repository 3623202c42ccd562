"""The JSON maps, told apart by their keys."""

import json
import math
import re
from typing import Any

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats import routing_dumps
from topologies.formats.json import freifunk, node_link
from topologies.limits import MAX_NESTING, check_depth, check_items, check_size

_START = re.compile(
    r"((#|//).*\n)*(\{|\[(?![A-Za-z][\w .-]*\] *\n))"
)  # not the section of an INI file
_FOREIGN = {
    "elements": "Cytoscape JSON",
    "adjacency": "networkx's adjacency JSON",
    "children": "a tree of nodes",
    "originators": "a BMX6 or BMX7 dump",
    "features": "GeoJSON",
}


def recognises(head: str) -> bool:
    return bool(_START.match(head))


def read(text: str) -> Draft:
    document = _parse(text)
    if isinstance(document, list) and document and freifunk.is_bmx6(document):
        raise InputError("this looks like a BMX6 topology, which netdiff can convert to NetJSON")
    if not isinstance(document, dict):
        return node_link.from_document({"links": document})
    document = node_link.folded(document)
    if document.keys() & {"links", "edges", "collection"}:
        return node_link.from_document(document)
    if "topology" in document:
        return routing_dumps.read_olsr(document)
    if "vis" in document:
        return routing_dumps.read_batman(document)
    if "batadv" in document:
        return freifunk.read_ffmap(document["batadv"])
    if document.keys() & {"json", "rows"}:
        return freifunk.read_hopglass(document.get("json", document))
    if key := next((key for key in _FOREIGN if key in document), None):
        raise InputError(f"this looks like {_FOREIGN[key]}; convert it to GraphML or NetJSON")
    hint = "; ffmap and hopglass keep theirs in graph.json" if "nodes" in document else ""
    raise InputError(f'JSON, but no map: it has neither "links" nor "edges"{hint}')


def _parse(text: str) -> Any:
    check_items(text, ",[{", "JSON values")
    check_size(links=text.count('"target"'))
    try:
        document = json.loads(text)
    except RecursionError:
        check_depth(math.inf)
    except ValueError as error:
        raise InputError(f"broken JSON: {error}") from None
    if isinstance(document, dict) and isinstance(document.get("nodes"), list):
        check_size(nodes=len(document["nodes"]))
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_NESTING):
        children = (each.values() if isinstance(each, dict) else each for each in level)
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    check_depth(MAX_NESTING + bool(level))
    return document
