"""GEXF, which Gephi writes, by way of networkx."""

import io
import warnings

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.xml.stream import elements


def read(text: str) -> Draft:
    import networkx as nx

    draft, declared, links = Draft(), set(), 0
    for is_end, tag, element, _ in elements(text):
        if is_end and tag == "node":
            draft.repeated_nodes += element.get("id") in declared
            declared.add(element.get("id"))
        elif is_end and tag == "edge":
            links += 1
        elif tag == "graph" and not is_end and element.get("mode") == "dynamic":
            draft.notes.append("the graph changes over time, and all its links were taken at once")
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.read_gexf(io.StringIO(text))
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
