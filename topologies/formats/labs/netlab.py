"""netlab's topology files."""

import re
from collections.abc import Iterator
from typing import Any

from topologies.draft import Draft, DraftPort, node_id
from topologies.errors import InputError
from topologies.formats.labs.yaml_text import parse
from topologies.link_marks import number_in

_COSTS = ("ospf.cost", "isis.metric", "isis.cost")


def recognises(head: str) -> bool:
    has_nodes = re.search(r"^nodes:|_auto_create:", head, re.MULTILINE | re.IGNORECASE)
    return bool(has_nodes and re.search(r"^[\w.-]+: *($|\[|\{|#)", head, re.MULTILINE))


def read(text: str) -> Draft:
    lab = _mapping(parse(text))
    if "components" in lab or "fabric" in lab or any(key.startswith("fabric.") for key in lab):
        raise InputError("this netlab file generates nodes; give what `netlab graph` writes")
    draft = Draft(lists_links_once=True)
    for name in dict.fromkeys(_nodes(lab)):
        draft.add_node(name, {})
    shared = [each for key in ("vlans", "vrfs") for each in _mapping(lab.get(key)).values()]
    listed = [owner.get("links") or [] for owner in (lab, *map(_mapping, shared))]
    stubs = 0
    for number, link in enumerate((each for part in listed for each in _links(part, {})), 1):
        if str(link.get("disable")).lower() == "true":
            continue
        if not (ports := _ports(link, draft)):
            raise InputError(f"YAML, but no netlab topology: link {number} names none of its nodes")
        stubs += len(ports) == 1
        draft.add_network(ports, segment=f"link {number}" if len(ports) > 2 else None)
    if stubs:
        draft.notes.append(f"dropped {stubs} link(s) with only one node")
    return draft


def _mapping(value: Any) -> dict[str, Any]:
    if value and not isinstance(value, dict):
        raise InputError(f"YAML, but no netlab topology: {value!r:.40} should be a mapping")
    return value or {}


def _nodes(lab: dict[str, Any]) -> Iterator[str]:
    listed = _as_list(lab.get("nodes"))
    groups = _mapping(lab.get("groups"))
    yield from (node_id(each.get("name") if isinstance(each, dict) else each) for each in listed)
    for group in groups.values():
        settings = group if isinstance(group, dict) else {"members": group}
        if "_auto_create" in (*groups, *settings) or "groups._auto_create" in lab:
            members = map(node_id, _as_list(settings.get("members")))
            yield from (name for name in members if name not in groups)


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | dict) else []


def _links(listed: Any, common: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Bring each link into the form of a mapping. Lists of links may be named, and nested."""
    if isinstance(listed, dict):
        for part in listed.values():
            yield from _links(part, common)
        return
    for link in _as_list(listed):
        if not isinstance(link, dict):
            yield common | {"interfaces": link}
        elif "group" in link and "members" in link:
            settings = {key: value for key, value in link.items() if key != "members"}
            yield from _links(link["members"], common | settings)
        else:
            yield common | link


def _ports(link: dict[str, Any], draft: Draft) -> list[DraftPort]:
    listed = link.get("interfaces") or []
    if isinstance(listed, str):
        listed = [listed] if listed in draft.nodes else listed.split("-")
    ends = [each if isinstance(each, dict) else {"node": each} for each in listed]
    ends += [_mapping(each) | {"node": key} for key, each in link.items() if key in draft.nodes]
    ports = {}
    for end in ends:
        if (node := node_id(end.get("node"))) not in draft.nodes:
            raise InputError(f"a netlab link names {node!r}, which is none of its nodes")
        ports[node] = DraftPort(node, str(end.get("ifname", "")), _cost(end) or _cost(link))
    return list(ports.values())


def _cost(settings: dict[str, Any]) -> float | None:
    """A setting may be written as `ospf.cost`, or as `cost` inside `ospf`."""
    for name in _COSTS:
        module, _, key = name.partition(".")
        inner = settings.get(module)
        if cost := number_in(settings, name) or (isinstance(inner, dict) and number_in(inner, key)):
            return cost
    return None
