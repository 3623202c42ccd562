"""GEXF, which Gephi writes, by way of networkx."""

import io
import warnings
from xml.etree.ElementTree import tostring

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.xml.stream import elements

_NAMESPACE = "{http://www.gexf.net/1.2draft}"


def read(text: str) -> Draft:
    import networkx as nx

    draft, declared, links = Draft(), set(), 0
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
        elif tag == "graph":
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
    for source, target, attributes in graph.edges(data=True):
        draft.add_link(source, target, graph.graph.get("edge_default", {}) | attributes)
    return draft
