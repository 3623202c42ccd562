"""GraphML, read as a stream so that limits apply before memory is spent."""

import io
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from topologies.draft import Draft, check_size
from topologies.errors import InputError
from topologies.text import MAX_NESTING, check_items


def read(text: str) -> Draft:
    check_size(text.count("<node "), text.count("<edge "))
    check_items(text, "<", "XML tags")
    try:
        # The text is decoded already, so the encoding that it declares no longer applies.
        return _read(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except ParseError as error:
        raise InputError(f"broken XML: {error}") from None
    except DefusedXmlException:
        raise InputError("XML entities are not allowed") from None


def _read(text: str) -> Draft:
    draft = Draft()
    names: dict[str | None, str] = {}
    defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
    depth = graphs = 0
    for event, element in iterparse(io.StringIO(text), events=("start", "end")):
        tag = _tag(element)
        depth += 1 if event == "start" else -1
        if event == "start":
            if depth == 1 and tag != "graphml":
                raise InputError(f"XML, but not GraphML: its root is <{tag}>")
            if depth > MAX_NESTING:
                raise InputError(f"nested deeper than the limit of {MAX_NESTING} levels")
            if tag == "graph" and depth == 2:
                draft.directed = element.get("edgedefault") == "directed"
                if (graphs := graphs + 1) > 1:
                    raise InputError("the file holds several graphs; save one alone")
        elif tag == "key":
            names[element.get("id")] = name = element.get("attr.name") or element.get("id", "")
            for kind, values in defaults.items():
                if element.get("for", "all") in (kind, "all"):
                    values.update((name, d.text) for d in element if _tag(d) == "default")
        elif tag in defaults:
            data = {names.get(d.get("key"), d.get("key", "")): d.text for d in element}
            if tag == "node":
                draft.add_node(element.get("id"), defaults[tag] | data)
            else:
                draft.add_link(element.get("source"), element.get("target"), defaults[tag] | data)
            element.clear()
        elif tag == "hyperedge":
            raise InputError("GraphML hyperedges are not supported")
    return draft


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]
