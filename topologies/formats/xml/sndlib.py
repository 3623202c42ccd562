"""SNDlib's XML networks, with their demands."""

from xml.etree.ElementTree import Element

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.xml.stream import elements, tag_of
from topologies.link_marks import number_in

# The same names as in SNDlib's text format.
_LINK_NUMBERS = {
    "capacity": ("preInstalledModule", "capacity"),
    "capacity_cost": ("preInstalledModule", "cost"),
    "routing_cost": ("routingCost",),
    "setup_cost": ("setupCost",),
    "module_capacity": ("additionalModules", "addModule", "capacity"),
    "module_cost": ("additionalModules", "addModule", "cost"),
}


def read(text: str) -> Draft:
    draft = Draft()
    is_sndlib = False
    for is_end, tag, element, _ in elements(text):
        is_sndlib |= tag in ("networkStructure", "demands")
        if not (is_end and is_sndlib and tag in ("node", "link", "demand")):
            continue
        ends = _text(element, "source"), _text(element, "target")
        if tag == "node":
            place = [_text(element, "coordinates", axis) for axis in "xy"]
            draft.add_node(element.get("id"), {"pos": place})
        elif None in ends:
            raise InputError(f"the {tag} {element.get('id')!r:.40} lacks a source or a target")
        elif tag == "link":
            stated = {name: _text(element, *path) for name, path in _LINK_NUMBERS.items()}
            draft.add_link(*ends, {name: value for name, value in stated.items() if value})
        elif (size := number_in({"": _text(element, "demandValue")}, "")) is None:
            raise InputError(f"the demand {element.get('id')!r:.40} has no number as its value")
        else:
            draft.add_demand(*ends, size)
        element.clear()
    if not is_sndlib:
        raise InputError("XML, but not GraphML, GEXF or SNDlib: it has no <networkStructure>")
    return draft


def _text(element: Element, first: str, *rest: str) -> str | None:
    child = next((child for child in element if tag_of(child) == first), None)
    if child is None:
        return None
    return _text(child, *rest) if rest else child.text
