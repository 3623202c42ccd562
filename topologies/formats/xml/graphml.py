"""GraphML, also with yEd's labels and groups."""

from typing import Any
from xml.etree.ElementTree import Element

from topologies.draft import Draft, node_id
from topologies.errors import InputError
from topologies.formats.xml.stream import elements, tag_of

_YED_LABELS = ("NodeLabel", "EdgeLabel", "Label", "Label.Text")


def read(text: str) -> Draft:
    draft = Draft()
    names: dict[str | None, str] = {}
    defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
    graphs = 0
    groups = set()
    for is_end, tag, element, depth in elements(text):
        if not is_end:
            if tag == "graph" and depth == 2:
                draft.directed = element.get("edgedefault") == "directed"
                draft.lists_links_once = not draft.directed
                if (graphs := graphs + 1) > 1:
                    raise InputError("the file holds several graphs; save one alone")
        elif tag == "key":
            name = element.get("attr.name") or element.get("id") or ""
            names[element.get("id")] = name
            for kind, values in defaults.items():
                if element.get("for", "all") in (kind, "all"):
                    values.update((name, d.text) for d in element if tag_of(d) == "default")
        elif tag in defaults:
            data = defaults[tag] | _data(element, names)
            if tag == "edge":
                draft.add_link(element.get("source"), element.get("target"), data)
            else:
                draft.add_node(element.get("id"), data)
                if any(tag_of(child) == "graph" for child in element):
                    groups.add(node_id(element.get("id")))
            element.clear()
        elif tag == "hyperedge":
            raise InputError("GraphML hyperedges are not supported")
    if groups := groups.difference(*(link[:2] for link in draft.links)):
        draft.nodes = {node: data for node, data in draft.nodes.items() if node not in groups}
        draft.notes.append(f"dropped {len(groups)} group(s), keeping the nodes in them")
    return draft


def _data(element: Element, names: dict[str | None, str]) -> dict[str, Any]:
    entries = [child for child in element if tag_of(child) == "data"]
    data = {names.get(entry.get("key"), entry.get("key", "")): entry.text for entry in entries}
    drawn = (part for entry in entries for part in entry.iter() if tag_of(part) in _YED_LABELS)
    texts = ((part.get("Text") or part.text or "").strip() for part in drawn)
    label = next(filter(None, texts), None)
    return data | {"label": label} if label and not data.get("label") else data
