"""The routers that a failure cuts off. No routing can help them, so no loss counts them."""

from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from analysis.record.events import Damage, Event, Failure
from topologies import Topology


@dataclass(frozen=True)
class CutOff:
    failure: str
    routers: list[str]  # They still work, but are outside the main part of the map.
    pairs: int  # The ordered pairs of working routers that it separates.


class Splits:
    """Finds what failures cut off. A split map's main part has a gateway, or is the largest."""

    def __init__(self, topology: Topology, gateways: tuple[int, ...] = ()) -> None:
        self._topology = topology
        self._gateways = list(gateways)
        self._ends = np.array([link[:2] for link in topology.ever.links]).reshape(-1, 2)
        # A series of snapshots may begin with routers that have no link yet.
        self._usual_pairs = self._parted("", Damage(topology)).pairs

    def by(self, failure: Failure) -> CutOff | None:
        """Return what it cuts off at its worst, if anything."""
        worst = max(self._stages(failure), key=lambda stage: stage.pairs)
        return worst if worst.pairs > self._usual_pairs else None

    def by_single_failures(self) -> tuple[list[CutOff], list[CutOff]]:
        """List the links, and the routers, that split the map by failing alone."""
        topology = self._topology
        graph = self._topology.babel_graph()
        nodes = self._topology.nodes
        of_links = [
            Failure(f"{nodes[a]}~{nodes[b]}", (Event(0, "silence", (), (link,)),))
            for link in sorted(topology.adjacency[a][b] for a, b in nx.bridges(graph))
            if link not in topology.doubled
            for a, b, _ in [topology.links[link]]
        ]
        cut = sorted(nx.articulation_points(graph))
        of_routers = [Failure(nodes[router], (Event(0, "silence", (router,)),)) for router in cut]
        return [*filter(None, map(self.by, of_links))], [*filter(None, map(self.by, of_routers))]

    def _stages(self, failure: Failure) -> Iterator[CutOff]:
        damage = Damage(self._topology)
        events = failure.events
        for event, following in zip(events, [*events[1:], None], strict=True):
            damage.apply(event)
            if following is None or following.at > event.at:
                yield self._parted(failure.name, damage)

    def _parted(self, name: str, damage: Damage) -> CutOff:
        nodes = self._topology.nodes
        adjacency = damage.topology.adjacency
        works = np.ones(len(nodes), bool)
        works[list(damage.routers)] = False
        is_up = works[self._ends].all(axis=1)
        is_up[[*damage.links, *damage.absent, *(adjacency[a][b] for a, b in damage.muted)]] = False
        links = coo_array((np.ones(is_up.sum()), self._ends[is_up].T), shape=(len(nodes),) * 2)
        count, part = connected_components(links, directed=False)
        sizes = np.bincount(part[works], minlength=count)
        has_gateway = np.isin(np.arange(count), part[self._gateways]) & (sizes > 0)
        main = np.argmax(sizes + len(nodes) * has_gateway)
        stranded = [nodes[router] for router in np.flatnonzero(works & (part != main))]
        return CutOff(name, stranded, int(sizes.sum() ** 2 - sizes @ sizes))
