"""A map as a file states it, and the cleaning that makes a `Topology` of it."""

import itertools
import math
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from topologies import costs, strands
from topologies.errors import InputError
from topologies.limits import MAX_NAME, check_size
from topologies.link_marks import (
    COST_BACK,
    Attributes,
    Qualities,
    is_one_sided_tunnel,
    is_true,
)
from topologies.links import Link
from topologies.model import Topology
from topologies.strands import Arc, Pair

MAX_SEGMENT = 200  # routers


class DraftPort(NamedTuple):
    """Where a router joins a wire or a segment, and what it pays to send there."""

    node: str
    interface: str = ""
    cost: float | None = None


@dataclass
class Draft:
    """A map as a reader has filled it in, not yet checked. Attribute names are in lower case.

    Attributes:
        directed: A GML, GraphML or JSON file says that its links are one-way.
        cost_guesses: Notes that matter only if the user has not said where the costs are.
        mirrored: Each link is listed for both directions at once, as in a symmetric matrix.
        is_users: It is from a user's file, whose unused numbers are worth a note.
        lists_links_once: A link from b to a is another than one from a to b.
        name: What reports call it. Only a run's copy of a map states that itself.
    """

    nodes: dict[str, Attributes] = field(default_factory=dict)
    links: list[costs.StatedLink] = field(default_factory=list)
    demands: dict[Pair, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    declares_nodes: bool = True
    directed: bool = False
    cost_guesses: list[str] = field(default_factory=list)
    mirrored: bool = False
    is_users: bool = False
    repeated_nodes: int = 0
    lists_links_once: bool = False
    name: str = ""

    def add_node(self, name: object, attributes: Attributes) -> None:
        """Add a node. If it is there already, what was said of it first stands."""
        node = node_id(name)
        merged = _lower(attributes)
        if node in self.nodes:
            self.repeated_nodes += 1
            online = merged.get("is_online") is True
            merged |= {key: value for key, value in self.nodes[node].items() if value is not None}
            merged |= {"is_online": True} if online else {}
        self.nodes[node] = merged
        check_size(nodes=len(self.nodes))

    def add_link(self, source: object, target: object, attributes: Attributes) -> None:
        self.links.append((node_id(source), node_id(target), _lower(attributes)))
        check_size(links=len(self.links))

    def add_network(
        self,
        ports: Sequence[DraftPort],
        segment: str | None = None,
        marks: Attributes | None = None,
    ) -> None:
        """Link each two routers of a wire, or of the segment of this name."""
        check_segment(ports, segment)
        for a, b in itertools.combinations(sorted(ports, key=lambda port: port.node), 2):
            there = b.cost if a.cost is None else a.cost
            back = b.cost or a.cost
            stated = {"cost": there, COST_BACK: back, "segment": segment, **(marks or {})}
            stated |= {"source_interface": a.interface, "target_interface": b.interface}
            self.add_link(a.node, b.node, {k: v for k, v in stated.items() if v not in (None, "")})

    def add_demand(self, source: object, target: object, size: float) -> None:
        pair = node_id(source), node_id(target)
        if not 0 <= size < 1e300:
            raise InputError(f"the demand from {pair[0]} to {pair[1]} is {size}")
        self.demands[pair] = self.demands.get(pair, 0.0) + size

    def arcs(self, weight: str | None) -> list[tuple[str, str, float]]:
        """List the links with their direction and cost, for measures of directed graphs."""
        return [arc[:3] for arc in self._one_way(weight, None)]

    def arc_capacities(self, weight: str | None, capacity: str) -> dict[Pair, float]:
        return strands.added_capacities(self._one_way(weight, capacity))

    def _one_way(self, weight: str | None, capacity: str | None) -> list[Arc]:
        nodes = self._online_nodes(Counter())
        cost_name = costs.cost_attribute(self.links, weight)
        qualities = self._qualities()
        arcs = self._working(nodes, cost_name, qualities, capacity, Counter())
        is_two_way = self.mirrored or strands.state_both_costs(arcs)
        return arcs + [arc.reversed(cost_name) for arc in arcs if is_two_way]

    def finish(self, name: str, weight: str | None, capacity: str | None = None) -> Topology:
        """Check and clean the map. `weight` and `capacity` are as for `read_map`."""
        changes = Counter({"merged {} repeated node(s)": self.repeated_nodes})
        nodes = self._online_nodes(changes)
        cost_name = costs.cost_attribute(self.links, weight)
        qualities = self._qualities()
        arcs = self._working(nodes, cost_name, qualities, capacity, changes)
        linker = strands.Linker(arcs, cost_name, qualities, listed_once=self.lists_links_once)
        links = linker.links(list(nodes), changes)
        _check_costs(links)
        if strangers := {end for pair in self.demands for end in pair} - nodes.keys():
            raise InputError(f"a demand names {min(strangers)!r}, which is no node of the map")

        notes = [*self.notes, *qualities.notes, *_names_alike(nodes)]
        notes += [text.format(count) for text, count in changes.items() if count]
        if weight is None and self.is_users:
            used = {cost_name, capacity and capacity.lower()}
            notes += self.cost_guesses + costs.unused_numbers(self.links, used)
        labels = {node: label_in(data) for node, data in nodes.items()}
        return Topology(
            name,
            tuple(nodes),
            tuple(links),
            {node: label for node, label in labels.items() if label and label != node},
            {node: place for node, data in nodes.items() if (place := position_in(data))},
            self.demands,
            cost_name,
            tuple(notes),
            gateways=tuple(n for n, data in nodes.items() if is_true(data.get("is_gateway"))),
            node_attributes=nodes,
        )

    def _qualities(self) -> Qualities:
        return Qualities(attributes for _, _, attributes in self.links)

    def _working(
        self,
        nodes: Mapping[str, Attributes],
        cost_name: str | None,
        qualities: Qualities,
        capacity: str | None,
        changes: Counter[str],
    ) -> list[Arc]:
        prices = costs.link_costs(self.links, cost_name, qualities, changes)
        sizes = costs.link_capacities(self.links, capacity, changes) if capacity else []
        arcs = []
        for number, (source, target, attributes) in enumerate(self.links):
            if source not in nodes or target not in nodes:
                changes["dropped {} link(s) of offline nodes"] += 1
            elif source == target:
                changes["dropped {} self-loop(s)"] += 1
            elif prices[number] == costs.BROKEN:
                changes["dropped {} link(s) of zero quality or infinite cost"] += 1
            else:
                one_sided = is_one_sided_tunnel(attributes)
                changes["kept {} tunnel(s) that only one end reports"] += one_sided
                size = sizes[number] if sizes else None
                arcs.append(Arc(source, target, prices[number], size, attributes))
        return arcs

    def _online_nodes(self, changes: Counter[str]) -> dict[str, Attributes]:
        nodes = dict(self.nodes)
        for source, target, _ in self.links:
            for end in (source, target):
                if end not in nodes:
                    nodes[end] = {}
                    changes["added {} node(s) that only links name"] += self.declares_nodes
        check_size(nodes=len(nodes))
        online = {node: data for node, data in nodes.items() if data.get("is_online") is not False}
        changes["dropped {} offline node(s)"] += len(nodes) - len(online)
        return online


def check_segment(ports: Sequence[DraftPort], name: str | None) -> None:
    if len(ports) > MAX_SEGMENT:
        raise InputError(f"{name} has more than the limit of {MAX_SEGMENT} routers")


def _names_alike(nodes: Iterable[str]) -> list[str]:
    """Note ids that differ only in case, as one is mostly a slip for the other."""
    first: dict[str, str] = {}
    alike = [
        (first[node.casefold()], node)
        for node in nodes
        if first.setdefault(node.casefold(), node) != node
    ]
    if not alike:
        return []
    return [
        f"kept {len(alike)} pair(s) of nodes apart whose names differ only in case, "
        f"such as {alike[0][0]!r} and {alike[0][1]!r}"
    ]


def _check_costs(links: list[Link]) -> None:
    if not links:
        raise InputError("the map has no links")
    prices = [cost for link in links for cost in link.costs]
    span = max(prices) / min(prices)
    if span > 1e12:
        raise InputError(f"the costs differ by a factor of {span:.0e}; the limit is 1e12")


def node_id(name: object) -> str:
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    if isinstance(name, list) and all(isinstance(part, str | int) for part in name):
        name = str(tuple(name))  # how networkx stores the nodes of a grid
    if not isinstance(name, str | int | float) or not (text := str(name).strip()):
        raise InputError(f"{name!r:.60} cannot be a node id")
    if len(text) > MAX_NAME:
        raise InputError(f"the node id {text[:30]!r}… is longer than {MAX_NAME} characters")
    if text.isascii() and text.isprintable():
        return text
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise InputError(f"the node id {text!r} holds a control character")
    return unicodedata.normalize("NFC", text)


def _lower(attributes: Attributes) -> dict[str, Any]:
    return {str(key).strip().lower(): value for key, value in attributes.items()}


def label_in(attributes: Attributes) -> str | None:
    values = (attributes.get(key) for key in ("label", "name", "hostname"))
    label = next((str(value) for value in values if isinstance(value, str | int)), "")
    printable = "".join(letter if letter.isprintable() else " " for letter in label[:MAX_NAME])
    return unicodedata.normalize("NFC", printable.strip()) or None


def position_in(attributes: Attributes) -> tuple[float, float] | None:
    place: Any = attributes.get("location") or attributes.get("pos") or attributes
    if isinstance(place, str):  # Such as a town's name, or a place in a drawing.
        place = attributes
    if isinstance(place, Mapping):
        east = next((place[key] for key in ("longitude", "lon", "lng") if key in place), None)
        place = east, place.get("latitude", place.get("lat"))
    try:
        longitude, latitude = (float(value) for value in place)
    except (TypeError, ValueError, OverflowError):
        return None
    return (longitude, latitude) if math.isfinite(longitude + latitude) else None
