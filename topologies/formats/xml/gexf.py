"""GEXF, which Gephi writes, by way of networkx."""

import io
import warnings
from xml.etree.ElementTree import tostring

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.xml.stream import elements

_NAMESPACE = "{http://www.gexf.net/1.2draft}"
_TYPES = dict.fromkeys(("byte", "short", "integer", "long", "biginteger"), "long")
_TYPES |= dict.fromkeys(("float", "double", "bigdecimal"), "double") | {"boolean": "boolean"}


def read(text: str) -> Draft:
    import networkx as nx

    draft = Draft()
    declared = set()
    links = 0
    defaults: dict[str, float] = {}
    for is_end, tag, element, _ in elements(text):
        if not is_end:
            continue
        # networkx knows only some of the namespaces in use, and no graph of mixed directions.
        element.tag = _NAMESPACE + tag
        if tag == "node":
            draft.repeated_nodes += element.get("id") in declared
            declared.add(element.get("id"))
        elif tag == "edge":
            links += 1
            element.attrib.pop("type", None)
            if "weight" in element.attrib:
                defaults["weight"] = 1.0  # It is the format's default, so Gephi leaves it out.
        elif tag == "attribute":  # networkx knows few of the types, and any other can stay text.
            element.set("type", _TYPES.get(element.get("type", "").lower(), "string"))
        elif tag == "graph":
            draft.lists_links_once = element.get("defaultedgetype", "undirected") == "undirected"
            element.set("defaultedgetype", "directed")
            if element.get("mode") == "dynamic":
                draft.notes.append("the graph changes over time; all its links were taken at once")
    if len(element.findall(_NAMESPACE + "graph")) > 1:
        raise InputError("the file holds several graphs; save one alone")
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.read_gexf(io.BytesIO(tostring(element)))
    except Exception as error:  # networkx lets through whatever a missing part causes.
        raise InputError(f"broken GEXF: {error!s:.200}") from None
    if graph.number_of_edges() < links:
        raise InputError(
            f"broken GEXF: only {graph.number_of_edges()} of {links} edges can be read"
        )
    for node, attributes in graph.nodes(data=True):
        if node in declared:
            draft.add_node(node, attributes)
    defaults |= graph.graph.get("edge_default", {})
    for source, target, attributes in graph.edges(data=True):
        draft.add_link(source, target, defaults | attributes)
    return draft
