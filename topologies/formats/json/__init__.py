"""The JSON maps, told apart by their keys."""

import re

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats import routing_dumps
from topologies.formats.json import freifunk, gns3, kept, node_link
from topologies.formats.json_text import parse
from topologies.formats.link_state import bird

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
    document = parse(text)
    if isinstance(document, list) and document and freifunk.is_bmx6(document):
        raise InputError("this looks like a BMX6 topology, which netdiff can convert to NetJSON")
    if not isinstance(document, dict):
        return node_link.from_document({"links": document})
    document = node_link.folded(document)
    if document.get("type") == kept.TYPE:
        return kept.read(document)
    if document.keys() & {"links", "edges", "collection"}:
        return node_link.from_document(document)
    if "areas" in document:
        return bird.read_json(document)
    if document.get("type") == "topology" and isinstance(document.get("topology"), dict):
        return gns3.read(document["topology"])
    if "topology" in document:
        return routing_dumps.read_olsr(document)
    if "vis" in document:
        return routing_dumps.read_batman(document)
    if "batadv" in document:
        return freifunk.read_ffmap(document["batadv"])
    if document.keys() & {"json", "rows"}:
        return freifunk.read_hopglass(document.get("json", document))
    if '"src_mac"' in text and '"dst_mac"' in text:
        raise InputError(
            "this looks like LibreMesh's shared-state; convert it to GraphML or NetJSON"
        )
    if key := next((key for key in _FOREIGN if key in document), None):
        raise InputError(f"this looks like {_FOREIGN[key]}; convert it to GraphML or NetJSON")
    hint = "; ffmap and hopglass keep theirs in graph.json" if "nodes" in document else ""
    raise InputError(f'JSON, but no map: it has neither "links" nor "edges"{hint}')
