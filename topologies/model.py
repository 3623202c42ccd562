"""The validated map that everything else works on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from topologies.errors import InputError, suggestion
from topologies.link_marks import Attributes
from topologies.link_tables import TABLE_NAMES, DerivedTable, tables_of, with_facts_from
from topologies.links import Link, Strand

if TYPE_CHECKING:
    import networkx as nx

_UNIT_COST = 256  # Babel's cost of a perfect wireless link; leaves room for fine differences
_LONGEST_PATH = 48_000  # of Babel's 65,535, with room for costs that rise with loss


@dataclass(frozen=True)
class Topology:
    """A network map: an undirected graph without self-loops, with one `Link` for each pair.

    A link holds all that is known of it. `media`, `qualities`, `interfaces`, `capacities`,
    `costs_by_direction` and `link_attributes` show the same facts as tables. If you give one to the
    constructor, the links take its facts over.

    Attributes:
        name: What reports call the map.
        nodes: The ids of the routers, as the map has them.
        links: The links. They name their ends by position in `nodes`.
        labels: Readable names, by node id.
        positions: Longitude and latitude, by node id.
        demands: The traffic by (source id, target id), if the map has any.
        weight: The link attribute that the costs came from, or None if all are equal.
        notes: What was merged, dropped or guessed in reading the map.
        media: For the links that the map marks as shared, by the ids of their ends in either
            order: "radio", "segment" or "segment:NAME".
        qualities: The share of packets that arrive, by (sender id, receiver id), where stated.
        gateways: The ids of the routers that the map marks as gateways.
        later_links: Links that do not exist at first, and that a run adds.
        interfaces: The names of a router's interfaces towards a neighbour, by (router id,
            neighbour id), where stated. Of parallel links, the cheapest comes first.
        capacities: What each link can carry, by the ids of its ends in either order, if
            `read_map` was asked for that.
        costs_by_direction: The cost of each parallel link, the cheapest first, by (sender id,
            receiver id), if the map states both directions as a link-state database does. The
            cost in `links` is then the mean of the two cheapest.
        node_attributes: All that the file says of each router, by id. No run stores it.
        link_attributes: The same for each parallel link, by the set of its ends' ids.

    >>> import loadmesh
    >>> network = loadmesh.Topology("pair", ("a", "b", "c"), (loadmesh.Link(0, 1),))
    >>> network.largest_component().nodes
    ('a', 'b')
    """

    name: str
    nodes: tuple[str, ...]
    links: tuple[Link, ...]
    labels: dict[str, str] = field(default_factory=dict)
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    demands: dict[tuple[str, str], float] = field(default_factory=dict)
    weight: str | None = None
    notes: tuple[str, ...] = ()
    media: dict[tuple[str, str], str] = field(default_factory=dict)
    qualities: dict[tuple[str, str], float] = field(default_factory=dict)
    gateways: tuple[str, ...] = ()
    later_links: tuple[Link, ...] = ()
    interfaces: dict[tuple[str, str], tuple[str, ...]] = field(default_factory=dict)
    capacities: dict[tuple[str, str], float] = field(default_factory=dict)
    costs_by_direction: dict[tuple[str, str], tuple[float, ...]] = field(default_factory=dict)
    node_attributes: dict[str, Attributes] = field(default_factory=dict, compare=False, repr=False)
    link_attributes: dict[frozenset[str], tuple[Attributes, ...]] = field(
        default_factory=dict, compare=False, repr=False
    )

    def __post_init__(self) -> None:
        given = {name: table for name in TABLE_NAMES if (table := getattr(self, name))}
        new = {name: table for name, table in given.items() if type(table) is not DerivedTable}

        def complete(link: Link) -> Link:
            link = link if isinstance(link, Link) else Link(*link)
            tables = given if link.is_bare else new
            return with_facts_from(tables, self.nodes, link) if tables else link

        links = tuple(map(complete, self.links))
        later_links = tuple(map(complete, self.later_links))
        tables = tables_of(self.nodes, links + later_links)
        vars(self).update(tables, links=links, later_links=later_links)

    @cached_property
    def ever(self) -> Topology:
        """The map with its `later_links` too, which come after the others in `links`."""
        if not self.later_links:
            return self
        return replace(self, links=self.links + self.later_links, later_links=())

    @cached_property
    def index(self) -> dict[str, int]:
        """Each node's position in `nodes`, by id."""
        return {node: position for position, node in enumerate(self.nodes)}

    @cached_property
    def adjacency(self) -> list[dict[int, int]]:
        """For each node, its neighbours and the positions of the links to them."""
        neighbours: list[dict[int, int]] = [{} for _ in self.nodes]
        for position, (a, b, _) in enumerate(self.links):
            neighbours[a][b] = neighbours[b][a] = position
        return neighbours

    @cached_property
    def costs_both_ways(self) -> list[tuple[float, float]]:
        """Each link's cost from a to b, and from b to a."""
        return [link.costs for link in self.links]

    @cached_property
    def states_both_costs(self) -> bool:
        """Whether its links have a cost for each direction, as those of OSPF and IS-IS do."""
        return any(link.states_both_costs for link in self.links)

    @cached_property
    def names_interfaces(self) -> bool:
        """Whether it says what the routers call their interfaces, as their dumps do."""
        return any(any(link.interfaces) for link in self.links)

    @cached_property
    def doubled(self) -> set[int]:
        """The positions of the links that stand for several parallel ones."""
        return {place for place, link in enumerate(self.links) if len(link.strands) > 1}

    @cached_property
    def babel_costs(self) -> list[int]:
        """The links' costs as whole numbers, scaled so that no path overflows Babel's metric."""
        return [self.babel_cost(link.cost) for link in self.links]

    @cached_property
    def babel_costs_both_ways(self) -> list[tuple[int, int]]:
        """`costs_both_ways` on the same scale."""
        return [(self.babel_cost(a), self.babel_cost(b)) for a, b in self.costs_both_ways]

    def babel_cost(self, cost: float) -> int:
        """Put a cost on the scale of `babel_costs`."""
        return max(1, round(cost * self._babel_scale))

    @cached_property
    def _babel_scale(self) -> float:
        least = min(map(min, self.costs_both_ways))
        dearest = [max(max(strand.costs) for strand in link.strands) for link in self.links]
        longest = sum(sorted(dearest, reverse=True)[: len(self.nodes) - 1])
        if self.states_both_costs:
            import networkx as nx

            # No path is longer than the dearest tree. That closer bound spares OSPF's whole
            # numbers from rounding; other maps keep the scale that their stored runs had.
            graph = nx.Graph()
            ends = (link[:2] for link in self.links)
            graph.add_weighted_edges_from((*e, c) for e, c in zip(ends, dearest, strict=True))
            longest = nx.maximum_spanning_tree(graph).size("weight")
        scale = min(_UNIT_COST / least, _LONGEST_PATH / longest)
        # A whole number for the cheapest link keeps ties such as 1 + 1 and 2.
        return int(scale * least + 1e-9) / least or scale

    @cached_property
    def shape(self) -> list[list[str]]:
        """The ids of each link's ends, sorted, which tell this map from others in any format."""
        return sorted(sorted((self.nodes[a], self.nodes[b])) for a, b, _ in self.links)

    def label(self, node: str) -> str:
        """Return the node's label, or its id if it has none."""
        return self.labels.get(node, node)

    def find(self, name: str) -> int:
        """Return the position of the node with this id or, failing that, this unique label."""
        if name in self.index:
            return self.index[name]
        labelled = [node for node, label in self.labels.items() if label == name]
        if len(labelled) == 1:
            return self.index[labelled[0]]
        if labelled:
            raise InputError(f"{name!r} labels several nodes; use an id: {', '.join(labelled)}")
        hint = suggestion(name, [*self.nodes, *self.labels.values()])
        raise InputError(f"{self.name} has no node {name!r}{hint}")

    def to_networkx(self) -> nx.Graph:
        """Return the map as a networkx graph, with the costs in the edge attribute `weight`."""
        import networkx as nx

        graph = nx.Graph(name=self.name)
        graph.add_nodes_from(self.nodes)
        graph.add_weighted_edges_from((self.nodes[a], self.nodes[b], c) for a, b, c in self.links)
        return graph

    def babel_graph(self) -> nx.Graph:
        """Return the graph that routers see: positions as nodes, and `babel_costs` as `weight`."""
        import networkx as nx

        graph = nx.empty_graph(len(self.nodes))
        pairs = zip(self.links, self.babel_costs, strict=True)
        graph.add_weighted_edges_from((link.a, link.b, cost) for link, cost in pairs)
        return graph

    def components(self) -> list[list[int]]:
        """The connected parts of the map, as positions in `nodes`, the largest first."""
        import numpy as np
        from scipy.sparse import coo_array, csgraph

        size = len(self.nodes)
        ends = np.array([link[:2] for link in self.links], int).reshape(-1, 2).T
        matrix = coo_array((np.ones(len(self.links)), tuple(ends)), shape=(size, size))
        count, labels = csgraph.connected_components(matrix, directed=False)
        members: list[list[int]] = [[] for _ in range(count)]
        for node, label in enumerate(labels.tolist()):
            members[label].append(node)
        return sorted(members, key=len, reverse=True)

    def largest_component(self) -> Topology:
        """Return the largest connected part of the map, with a note if anything was left out."""
        kept, *others = self.ever.components()
        if not others:
            return self
        note = (
            f"not connected: using the largest of {len(others) + 1} components, "
            f"{len(kept)} of {len(self.nodes)} nodes"
        )
        return part_of(self, kept, note)

    def without_parallel_links(self) -> Topology:
        """Return the map with only the cheapest of each pair's parallel links."""
        if not self.ever.doubled:
            return self
        later_links = tuple(link.merged() for link in self.later_links)
        links = tuple(link.merged() for link in self.links)
        return replace(self, links=links, later_links=later_links)

    def to_dict(self) -> dict[str, Any]:
        """Return the map in the form that a run's manifest stores as JSON."""
        optional = {
            "media": [[*pair, medium] for pair, medium in self.media.items()],
            "qualities": [[*pair, share] for pair, share in self.qualities.items()],
            "gateways": list(self.gateways),
            "later_links": [list(link) for link in self.later_links],
            "interfaces": [[*pair, list(names)] for pair, names in self.interfaces.items()],
            "capacities": [[*pair, size] for pair, size in self.capacities.items()],
            "costs_by_direction": [[*p, list(c)] for p, c in self.costs_by_direction.items()],
            "strands": [
                [place, [[*strand[:3], *strand.qualities] for strand in link.strands]]
                for place, link in enumerate(self.ever.links)
                if len(link.strands) > 1
            ],
        }
        return {
            "name": self.name,
            "nodes": list(self.nodes),
            "links": [list(link) for link in self.links],
            "labels": self.labels,
            "positions": {node: list(place) for node, place in self.positions.items()},
            "demands": [[*pair, size] for pair, size in self.demands.items()],
            "weight": self.weight,
            "notes": list(self.notes),
            **{key: value for key, value in optional.items() if value},
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Topology:
        """Rebuild a map from what `to_dict` returned."""
        topology = cls(
            data["name"],
            tuple(data["nodes"]),
            tuple(Link(*link) for link in data["links"]),
            data["labels"],
            {node: (x, y) for node, (x, y) in data["positions"].items()},
            {(source, target): size for source, target, size in data["demands"]},
            data["weight"],
            tuple(data["notes"]),
            {(a, b): medium for a, b, medium in data.get("media", ())},
            {(sender, to): share for sender, to, share in data.get("qualities", ())},
            tuple(data.get("gateways", ())),
            tuple(Link(*link) for link in data.get("later_links", ())),
            {(a, b): tuple(names) for a, b, names in data.get("interfaces", ())},
            {(a, b): size for a, b, size in data.get("capacities", ())},
            {(a, b): tuple(costs) for a, b, costs in data.get("costs_by_direction", ())},
        )
        links = list(topology.ever.links)
        for place, rows in data.get("strands", ()):
            strands = [Strand(cost, back, medium, (a, b)) for cost, back, medium, a, b in rows]
            links[place] = links[place].changed(strands=strands)
        count = len(topology.links)
        return replace(topology, links=tuple(links[:count]), later_links=tuple(links[count:]))


def names_a_router(name: str, topology: Topology) -> bool:
    """Say whether it is a router's id or label."""
    return name in topology.index or name in topology.labels.values()


def part_of(topology: Topology, kept: Sequence[int], *notes: str) -> Topology:
    """Return a map with only the routers at these positions, which are in order."""
    moved = {old: new for new, old in enumerate(kept)}
    names = {topology.nodes[old] for old in kept}
    links, later_links = (
        tuple(k.changed(a=moved[k.a], b=moved[k.b]) for k in each if k.a in moved and k.b in moved)
        for each in (topology.links, topology.later_links)
    )
    return replace(
        topology,
        nodes=tuple(topology.nodes[old] for old in kept),
        links=links,
        later_links=later_links,
        gateways=tuple(node for node in topology.gateways if node in names),
        labels={node: label for node, label in topology.labels.items() if node in names},
        positions={node: place for node, place in topology.positions.items() if node in names},
        demands={pair: size for pair, size in topology.demands.items() if names.issuperset(pair)},
        notes=(*topology.notes, *notes),
    )
