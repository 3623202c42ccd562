"""GNS3's project files."""

from typing import Any

from topologies.draft import Draft, DraftPort, node_id
from topologies.errors import InputError
from topologies.formats.json.node_link import folded, objects

_SWITCHES = ("ethernet_switch", "ethernet_hub", "cloud", "nat")


def read(project: dict[str, Any]) -> Draft:
    draft = Draft(lists_links_once=True)
    topology = folded(project)
    names = {}
    nodes = objects(topology, "nodes")
    if not all("node_id" in node and "name" in node for node in nodes):
        raise InputError("a project of GNS3 1; open it in a later GNS3, and save it again")
    for node in nodes:
        names[node_id(node.get("node_id"))] = name = node_id(node.get("name"))
        draft.add_node(name, {})
    suspended = 0
    for number, link in enumerate(objects(topology, "links"), 1):
        ends = [names.get(node_id(end.get("node_id")), "") for end in objects(link, "nodes")]
        if len(ends) != 2 or not all(ends):
            raise InputError(f"GNS3 link {number} does not join two of the project's nodes")
        if link.get("suspend") is True:
            suspended += 1
        else:
            draft.add_network([DraftPort(end) for end in ends])
    if suspended:
        draft.notes.append(f"dropped {suspended} suspended link(s), which pass nothing")
    if switches := sum(node.get("node_type") in _SWITCHES for node in nodes):
        draft.notes.append(f"took {switches} switch(es) or cloud(s) for routers")
    return draft
