"""Turns the words of `--failures` into timelines of events."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from analysis.centrality.measures import MEASURES, node_values
from analysis.centrality.route_load import RouteLoad
from analysis.record.demand import Demand
from analysis.record.events import Action, Event, Failure
from analysis.tuning import shortest_path_load
from testbed.scenario.links.media import find_direction
from testbed.scenario.settings import Scenario
from topologies import InputError, Topology
from topologies.errors import suggestion
from topologies.link_marks import WIRE


class Target(NamedTuple):
    """The routers and links that fail together."""

    routers: tuple[int, ...]
    links: tuple[int, ...]
    senders: tuple[int, ...] = ()  # the end of each link that was named first


# Times are in base hello intervals.
_FAULTS: dict[str, list[tuple[float, Action]]] = {
    "silent": [(0, "silence")],
    "one-way": [(0, "silence")],
    "carrier": [(0, "carrier")],
    "stop": [(0, "stop")],
    "restart": [(0, "crash"), (1, "restore")],
    "flap": [(4 * step, "restore" if step % 2 else "silence") for step in range(6)],
}
_SELECTOR = re.compile(r"(?:([a-z-]+):)??(?:all|top:(-?\w*))", re.IGNORECASE)


def plan_failures(
    scenario: Scenario, topology: Topology, demand: Demand | None = None
) -> list[Failure]:
    """Make a failure for each router or link that the scenario's `failures` name."""
    chooser, one_way = _Chooser(topology, demand), scenario.fault == "one-way"
    words = scenario.failures
    if words is None:
        has_others = scenario.timelines or scenario.series or scenario.mobility
        words = [] if has_others else ["links:all" if one_way else "all"]
    targets = [target for word in words for target in chooser.targets(word)]
    if one_way and any(target.routers for target in targets):
        raise InputError("fault: only a link fails one-way; name links, such as links:top:5 or A~B")
    steps = [(at * scenario.timers.hello, action) for at, action in _FAULTS[scenario.fault]]
    return [
        Failure(chooser.name(target), tuple(Event(*step, *target) for step in steps))
        for target in dict.fromkeys(t if one_way else t._replace(senders=()) for t in targets)
    ]


def check_events(failure: Failure, media: Sequence[str]) -> None:
    for event in failure.events:
        if event.links and event.action in ("stop", "crash"):
            raise InputError(f"{failure.name}: only a router can stop, crash or restart")
        if event.action == "carrier" and any(media[link] != WIRE for link in event.links):
            raise InputError(
                f"{failure.name}: a link on a shared medium has no carrier of its own to lose; "
                "choose another fault"
            )


def find_target(topology: Topology, word: str) -> Target:
    """Find a router, a link `A~B`, or several joined by `+`. A router's own name wins."""
    names = {*topology.nodes, *topology.labels.values()}
    routers, directions = [], []
    for part in [word] if word in names else [part.strip() for part in word.split("+")]:
        if "~" in part and part not in names:
            directions.append(find_direction(topology, *part.split("~", 1)))
        else:
            routers.append(topology.find(part))
    links = tuple(topology.adjacency[a][b] for a, b in directions)
    return Target(tuple(routers), links, tuple(sender for sender, _ in directions))


class _Chooser:
    def __init__(self, topology: Topology, demand: Demand | None) -> None:
        self._topology, self._demand = topology, demand
        self._names = {*topology.nodes, *topology.labels.values()}

    def targets(self, word: str) -> list[Target]:
        word = word.strip()
        if word in self._names:
            return [find_target(self._topology, word)]
        if "," in word:
            return [t for part in word.split(",") if part.strip() for t in self.targets(part)]
        if word.lower() == "none":
            return []
        if selector := _SELECTOR.fullmatch(word):
            count = selector[2]
            if count is not None and not (count.isdecimal() and int(count) > 0):
                raise InputError(f"failures: write top:N with N above 0, not {word!r}")
            return self._ranked((selector[1] or "").lower())[: int(count) if count else None]
        return [find_target(self._topology, word)]

    def name(self, target: Target) -> str:
        nodes, ends = self._topology.nodes, [self._topology.links[k][:2] for k in target.links]
        names = [f"{nodes[a]}~{nodes[b]}" for a, b in ends]
        if target.senders:
            ways = zip(target.senders, ends, strict=True)
            names = [f"{nodes[s]}>{nodes[b if s == a else a]}" for s, (a, b) in ways]
        return "+".join([nodes[router] for router in target.routers] + names)

    @cached_property
    def _loads(self) -> RouteLoad:
        return shortest_path_load(self._topology, self._demand and self._demand.relative())

    def _ranked(self, kind: str) -> list[Target]:
        """List the routers or links of this kind that carry traffic, the busiest first."""
        graph = self._topology.babel_graph()
        scores: dict[Target, float]
        if kind == "links":
            bridges = {frozenset(bridge) for bridge in nx.bridges(graph)}
            sent = self._loads.link
            scores = {
                Target((), (link,), (b if sent[b, a] > sent[a, b] else a,)): sent[a, b] + sent[b, a]
                for link, (a, b, _) in enumerate(self._topology.links)
                if {a, b} not in bridges
            }
            wanted = "link that can fail without splitting it"
        else:
            cut = set(nx.articulation_points(graph))
            load = self._loads.at_stake(self._demand)
            if kind not in ("", "cut"):
                if kind not in MEASURES:
                    hint = suggestion(kind, [*MEASURES, "links", "cut"])
                    raise InputError(f"failures: unknown measure {kind!r}{hint}")
                load = np.array(node_values(self._topology, kind))
            scores = {Target((r,), ()): load[r] for r in graph if (r in cut) == (kind == "cut")}
            wanted = (
                "cut vertex"
                if kind == "cut"
                else "transit router that can fail without splitting it"
            )
        busy = [target for target, score in scores.items() if score > 1e-9]
        if not busy:
            raise InputError(f"{self._topology.name} has no {wanted}; name other --failures")
        return sorted(busy, key=lambda target: -round(scores[target], 6))
