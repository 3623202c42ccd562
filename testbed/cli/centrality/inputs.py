"""The map, routes and traffic that a query refers to. Each is read when it is first needed."""

from functools import cached_property
from typing import Any, cast

from analysis.centrality import RoutingBetweenness, recorded_routing
from analysis.centrality.graphs.compact import Graph
from analysis.centrality.measures import MeasureOptions
from analysis.centrality.routing.monitors import Member, checked_sampling_rate
from analysis.centrality.routing.schemes import Routing
from analysis.record.run_record import RunRecord
from testbed.cli.centrality.query import Query
from testbed.cli.common import comma_list, given
from testbed.cli.options import MapOptions
from topologies import InputError, Topology, read_directed_map, read_map, read_traffic


class Inputs:
    def __init__(self, query: Query, reading: MapOptions) -> None:
        self._query = query
        self._reading = reading.reader_arguments() | given(capacity=query.capacity)
        self._capacity = query.capacity and "capacity"  # what the readers call it

    @cached_property
    def topology(self) -> Topology:
        query = self._query
        if query.source_is_run:
            return RunRecord(query.source).topology
        return read_map(query.source, **self._reading)

    @cached_property
    def graph(self) -> Graph:
        query = self._query
        if query.directed:
            return read_directed_map(query.source, **self._reading)
        return self.topology

    @property
    def measure_options(self) -> MeasureOptions:
        query = self._query
        rho_weight = "weight" if "weight" in self._reading and self.topology.weight else None
        chosen = given(rho=query.rho, bound=query.bound, alpha=query.alpha, capacity=self._capacity)
        return MeasureOptions(literal=query.literal, rho_weight=rho_weight, **chosen)

    @cached_property
    def routing_betweenness(self) -> RoutingBetweenness:
        query = self._query
        routing = cast(Routing, query.routing or "equal-split")
        if query.source_is_run:
            instant = given(arm=query.arm, trial=query.trial, time=query.time)
            routing = recorded_routing(query.source, **instant)
        capacity = self._capacity if routing == "max-flow" else None
        traffic = self._traffic()
        return RoutingBetweenness(self.graph, routing=routing, traffic=traffic, capacity=capacity)

    @cached_property
    def sampling(self) -> dict[Member, float]:
        """Each node's and each link's rate, from a text such as `0.5,a=0.1,b~c=1`."""
        usual = 1.0
        own = dict[Member, float]()
        for entry in comma_list(self._query.sampling) or []:
            name, _, number = entry.rpartition("=")
            try:
                rate = float(number)
            except ValueError:
                raise InputError(f"--sampling takes rates, or ID=RATE, not {entry!r}") from None
            if name:
                own[self._member(name.strip())] = checked_sampling_rate(rate)
            else:
                usual = checked_sampling_rate(rate)
        graph = self.graph.to_networkx() if isinstance(self.graph, Topology) else self.graph
        # An undirected link's own rate holds whichever way it was written.
        turned = set() if graph.is_directed() else {m[::-1] for m in own if isinstance(m, tuple)}
        links = (link for link in graph.edges if link not in turned)
        return dict.fromkeys([*graph, *links], usual) | own

    def members(self, text: str | None) -> list[Member]:
        """Resolve a list such as `A,B~C` to node ids and links. A node's own name wins."""
        if text is None:
            return []
        names = [text] if text in self.topology.index else [w.strip() for w in text.split(",")]
        return [self._member(name) for name in names]

    def _member(self, name: str) -> str | tuple[str, ...]:
        if "~" in name and name not in self.topology.index:
            return tuple(str(self._member(end.strip())) for end in name.split("~", 1))
        return self.topology.nodes[self.topology.find(name)]

    def _traffic(self) -> dict[Any, float] | None:
        query = self._query
        topology = self.topology
        if not query.traffic:
            return None
        if query.traffic != "demands":
            return read_traffic(query.traffic, topology, encoding=self._reading.get("encoding"))
        if not topology.demands:
            raise InputError(f"{topology.name} has no demands; the catalogue's sndlib maps do")
        return topology.demands
