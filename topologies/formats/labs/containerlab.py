"""containerlab's topology files."""

import re
from typing import Any

from topologies.draft import Draft, node_id
from topologies.errors import InputError
from topologies.formats.labs.yaml_text import parse
from topologies.limits import check_size

SIGNATURE = re.compile(r"^topology: *(#.*|\{.*)?$", re.MULTILINE | re.IGNORECASE)

_OUTSIDE = ("host", "mgmt-net", "macvlan")
_BRIDGES = ("bridge", "ovs-bridge")


def read(text: str) -> Draft:
    topology = _part(_parse(text), "topology", dict)
    draft = Draft(lists_links_once=True)
    nodes = _part(topology, "nodes", dict)
    if "<<" in nodes:
        raise InputError("containerlab nodes that are merged in with << are not read")
    for name in nodes:
        draft.add_node(name, {})
    outside = 0
    for number, link in enumerate(_part(topology, "links", list), 1):
        if isinstance(link, dict) and "endpoint" in link:
            outside += 1
            continue
        ends = [_end(each) for each in _part(link, "endpoints", list)[:3]]
        if len(ends) != 2:
            raise InputError(f"containerlab link {number} does not have two endpoints")
        (source, source_port), (target, target_port) = ends
        if any(end in _OUTSIDE and end not in draft.nodes for end in (source, target)):
            outside += 1
            continue
        stated = {**_part(link, "labels", dict), **_part(link, "vars", dict)}
        draft.add_link(
            source,
            target,
            stated | {"source_interface": source_port, "target_interface": target_port},
        )
    if outside:
        draft.notes.append(f"dropped {outside} link(s) that lead out of the lab")
    if bridges := sum(isinstance(n, dict) and n.get("kind") in _BRIDGES for n in nodes.values()):
        draft.notes.append(f"took {bridges} bridge(s) for routers")
    return draft


def _parse(text: str) -> Any:
    if re.search(r"^[ \t-]*(\S+)?\{\{.*\}\}\S*: *$|\{\{-? *(range|if|end)\b", text[:65_536], re.M):
        raise InputError("this containerlab file is a template; give the file that it renders")
    check_size(links=text.count("endpoints:"))
    return parse(text)


def _part(parent: Any, key: str, kind: type[Any]) -> Any:
    """Return a mapping's entry, whose key may be in any case. A missing entry is empty."""
    if not isinstance(parent, dict):
        raise InputError(f'YAML, but no containerlab topology: a mapping with "{key}" is expected')
    value = next((value for name, value in parent.items() if name.lower() == key), "") or kind()
    if not isinstance(value, kind):
        shape = "mapping" if kind is dict else "list" if kind is list else "text"
        raise InputError(f'YAML, but no containerlab topology: "{key}" must be a {shape}')
    return value


def _end(endpoint: Any) -> tuple[str, str]:
    if isinstance(endpoint, str):
        node, _, interface = endpoint.partition(":")
        return node_id(node), interface
    return node_id(_part(endpoint, "node", str)), _part(endpoint, "interface", str)
