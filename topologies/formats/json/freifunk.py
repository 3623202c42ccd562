"""The JSON of the map servers of community networks: ffmap's and hopglass's."""

from typing import Any

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.formats.json.node_link import folded, from_document, objects
from topologies.formats.routing_dumps import olsr_cost
from topologies.link_marks import number_in


def read_ffmap(graph: Any) -> Draft:
    """Read the `batadv` part of a graph.json, which hopglass serves too."""
    return from_document(_object(graph, "batadv"), by_position=True)


def read_hopglass(view: Any) -> Draft:
    """Read the rows that hopglass takes from OpenWifiMap: each router with its own links."""
    draft = Draft()
    for row in objects(_object(view, "JSON"), "rows"):
        router = _object(row.get("value"), "value")
        name = row.get("id", router.get("id"))
        place = router.get("latlng")
        draft.add_node(name, router | ({"pos": place[::-1]} if isinstance(place, list) else {}))
        for link in objects(router, "links"):
            draft.add_link(name, link.get("id"), _link_attributes(link))
    return draft


def is_bmx6(document: list[Any]) -> bool:
    return all(isinstance(each, dict) and {"name", "links"} <= each.keys() for each in document)


def _link_attributes(link: dict[str, Any]) -> dict[str, Any]:
    olsr = _object(link.get("olsr_ipv4") or link.get("olsr_ipv6") or {}, "olsr_ipv4")
    # OLSR's link quality is the share that arrives here, from the neighbour.
    there = number_in(olsr, "neighborlinkquality")
    back = number_in(olsr, "linkquality")
    cost = number_in(olsr, "linkcost")
    quality = number_in(link, "quality")
    if cost is None and there is not None and back is not None:
        quality = there * back
    if cost is not None:
        cost = olsr_cost(cost)
    elif quality is not None:
        cost = 1 / quality if quality else float("inf")
    stated = {"cost": cost, "source_tq": there, "target_tq": back}
    stated_marks = {"medium": "radio"} if link.get("wifi") else {}
    return {name: value for name, value in stated.items() if value is not None} | stated_marks


def _object(value: Any, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f'"{name}" must be an object')
    return folded(value)
