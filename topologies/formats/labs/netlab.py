"""netlab's topology files."""

import itertools
import re
from collections import Counter
from collections.abc import Container, Iterator
from typing import Any

from topologies.draft import Draft, DraftPort, node_id
from topologies.errors import InputError
from topologies.formats.labs.networks import Network, add_networks
from topologies.formats.labs.yaml_text import parse
from topologies.limits import check_size
from topologies.link_marks import number_in

_COSTS = ("ospf.cost", "isis.metric", "isis.cost")
_MOST_CLONES = 1000


def recognises(head: str) -> bool:
    has_nodes = re.search(r"^nodes:|_auto_create:", head, re.MULTILINE | re.IGNORECASE)
    return bool(has_nodes and re.search(r"^[\w.-]+: *($|\[|\{|#)", head, re.MULTILINE))


def read(text: str) -> Draft:
    lab = _mapping(parse(text))
    if "components" in lab or "fabric" in lab or any(key.startswith("fabric.") for key in lab):
        raise InputError("this netlab file generates nodes; give what `netlab graph` writes")
    draft = Draft(lists_links_once=True)
    clones = {name: _clones_of(name, lab) for name in _nodes(lab)}
    for name in dict.fromkeys(each for names in clones.values() for each in names):
        draft.add_node(name, {})
    shared = [each for key in ("vlans", "vrfs") for each in _mapping(lab.get(key)).values()]
    listed = [owner.get("links") or [] for owner in (lab, *map(_mapping, shared))]
    networks: list[Network] = []
    dropped = Counter[str]()
    for number, link in enumerate((each for part in listed for each in _links(part, {})), 1):
        if str(link.get("disable")).lower() == "true":
            dropped["dropped {} disabled link(s)"] += 1
            continue
        if not (ports := _ports(link, clones)):
            raise InputError(f"YAML, but no netlab topology: link {number} names none of its nodes")
        dropped["dropped {} link(s) with only one node"] += len(ports) == 1
        for copy, cloned in enumerate(_with_clones(ports, clones)):
            networks.append((f"link {number}" + f".{copy + 1}" * bool(copy), cloned))
            check_size(links=len(networks))
    draft.notes += [text.format(count) for text, count in dropped.items() if count]
    add_networks(draft, networks)
    return draft


def _setting(settings: dict[str, Any], name: str) -> Any:
    """A setting may be written as `ospf.cost`, or as `cost` inside `ospf`."""
    module, _, key = name.partition(".")
    inner = settings.get(module)
    return settings.get(name) or (inner.get(key) if isinstance(inner, dict) else None)


def _number(settings: dict[str, Any], name: str) -> float | None:
    return number_in({name: _setting(settings, name)}, name)


def _clones_of(name: str, lab: dict[str, Any]) -> list[str]:
    """Name the nodes that the plugin `node.clone` makes of one, as it does by default."""
    listed = lab.get("nodes")
    settings = listed.get(name) if isinstance(listed, dict) else None
    if not isinstance(settings, dict) or not (count := _number(settings, "clone.count")):
        return [name]
    start, step = (_number(settings, f"clone.{key}") or 1 for key in ("start", "step"))
    if not 1 <= count <= _MOST_CLONES or max(start, step) > _MOST_CLONES:
        raise InputError(f"the clones of {name} are more than the limit of {_MOST_CLONES:,}")
    return [f"{name[:13]}-{int(start + number * step):02d}" for number in range(int(count))]


def _with_clones(ports: list[DraftPort], clones: dict[str, list[str]]) -> Iterator[list[DraftPort]]:
    """Each clone gets a copy of its original's link."""
    if sum(len(clones[port.node]) > 1 for port in ports) > 1:
        raise InputError("a link joins the clones of two nodes; give what `netlab graph` writes")
    choices = ([port._replace(node=name) for name in clones[port.node]] for port in ports)
    return map(list, itertools.product(*choices))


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
        if settings.get("type", "node") != "node":
            continue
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
        elif members := _setting(link, "lag.members"):
            # Routing sees a bundle as one link. One that ends at two switches is one to each.
            cables = {frozenset(_names_in(each)): each for each in _links(members, {})}
            yield from (common | link | cable for cable in cables.values())
        else:
            yield common | link


def _names_in(cable: dict[str, Any]) -> list[str]:
    listed = cable.get("interfaces") or list(cable)
    if isinstance(listed, str):
        return listed.split("-")
    return [str(each.get("node") if isinstance(each, dict) else each) for each in listed]


def _ports(link: dict[str, Any], nodes: Container[str]) -> list[DraftPort]:
    listed = link.get("interfaces") or []
    if isinstance(listed, str):
        listed = [listed] if listed in nodes else listed.split("-")
    ends = [each if isinstance(each, dict) else {"node": each} for each in listed]
    ends += [_mapping(each) | {"node": key} for key, each in link.items() if key in nodes]
    ports = {}
    for end in ends:
        if (node := node_id(end.get("node"))) not in nodes:
            raise InputError(f"a netlab link names {node!r}, which is none of its nodes")
        costs = (_number(settings, name) for settings in (end, link) for name in _COSTS)
        ports[node] = DraftPort(node, str(end.get("ifname", "")), next(filter(None, costs), None))
    return list(ports.values())
