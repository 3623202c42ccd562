"""Turns the words of `--failures` into timelines of events."""

import re
from functools import cached_property

import networkx as nx
import numpy as np

from analysis.centrality.measures import MEASURES, node_values
from analysis.centrality.route_load import RouteLoad
from analysis.record.events import Action, Event, Failure
from analysis.tuning import shortest_path_load
from testbed.scenario.settings import Scenario, TimelineSettings
from topologies import InputError, Topology
from topologies.errors import suggestion

Target = tuple[tuple[int, ...], tuple[int, ...]]  # routers and links that fail together

# Times are in base hello intervals.
_FAULTS: dict[str, list[tuple[float, Action]]] = {
    "silent": [(0, "silence")],
    "carrier": [(0, "carrier")],
    "stop": [(0, "stop")],
    "restart": [(0, "crash"), (1, "restore")],
    "flap": [(4 * step, "restore" if step % 2 else "silence") for step in range(6)],
}
_SELECTOR = re.compile(r"(?:([a-z-]+):)??(?:all|top:(-?\w*))", re.IGNORECASE)


def plan_failures(scenario: Scenario, topology: Topology) -> list[Failure]:
    chooser = _Chooser(topology)
    words = scenario.failures
    if words is None:
        words = [] if scenario.timelines else ["all"]
    targets = dict.fromkeys(target for word in words for target in chooser.targets(word))
    hello = scenario.timers.hello
    failures = [
        Failure(
            chooser.name(target),
            tuple(Event(at * hello, action, *target) for at, action in _FAULTS[scenario.fault]),
        )
        for target in targets
    ]
    failures += [chooser.timeline(settings) for settings in scenario.timelines]
    for failure in failures:
        if any(event.links and event.action in ("stop", "crash") for event in failure.events):
            raise InputError(f"{failure.name}: only a router can stop, crash or restart")
    return failures


def find_target(topology: Topology, word: str) -> Target:
    """Find a router, a link `A~B`, or several joined by `+`. A router's own name wins."""
    names = {*topology.nodes, *topology.labels.values()}
    routers, links = [], []
    for part in [word] if word in names else [part.strip() for part in word.split("+")]:
        if "~" in part and part not in names:
            links.append(_find_link(topology, *part.split("~", 1)))
        else:
            routers.append(topology.find(part))
    return tuple(routers), tuple(links)


def _find_link(topology: Topology, first: str, second: str) -> int:
    a, b = (topology.find(name.strip()) for name in (first, second))
    if b not in topology.adjacency[a]:
        raise InputError(f"{topology.name} has no link between {first!r} and {second!r}")
    return topology.adjacency[a][b]


class _Chooser:
    def __init__(self, topology: Topology) -> None:
        self._topology = topology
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
        nodes, ends = self._topology.nodes, [self._topology.links[link] for link in target[1]]
        return "+".join(
            [nodes[r] for r in target[0]] + [f"{nodes[a]}~{nodes[b]}" for a, b, _ in ends]
        )

    def timeline(self, settings: TimelineSettings) -> Failure:
        steps = sorted(settings.events, key=lambda step: step.at)
        if not all(step.routers or step.links for step in steps):
            raise InputError(f"timeline {settings.name!r}: an event names no routers and no links")
        events = [
            Event(
                step.at - steps[0].at,
                step.action,
                tuple(self._topology.find(name) for name in step.routers),
                tuple(_find_link(self._topology, a, b) for a, b in step.links),
            )
            for step in steps
        ]
        return Failure(settings.name, tuple(events))

    @cached_property
    def _loads(self) -> RouteLoad:
        return shortest_path_load(self._topology)

    def _ranked(self, kind: str) -> list[Target]:
        """List the routers or links of this kind that carry traffic, the busiest first."""
        graph = self._topology.babel_graph()
        scores: dict[Target, float]
        if kind == "links":
            bridges = {frozenset(bridge) for bridge in nx.bridges(graph)}
            scores = {
                ((), (link,)): self._loads.link[a, b] + self._loads.link[b, a]
                for link, (a, b, _) in enumerate(self._topology.links)
                if {a, b} not in bridges
            }
            wanted = "link that can fail without splitting it"
        else:
            cut = set(nx.articulation_points(graph))
            load = self._loads.router
            if kind not in ("", "cut"):
                if kind not in MEASURES:
                    hint = suggestion(kind, [*MEASURES, "links", "cut"])
                    raise InputError(f"failures: unknown measure {kind!r}{hint}")
                load = np.array(node_values(self._topology, kind))
            scores = {((r,), ()): load[r] for r in graph if (r in cut) == (kind == "cut")}
            wanted = (
                "cut vertex"
                if kind == "cut"
                else "transit router that can fail without splitting it"
            )
        busy = [target for target, score in scores.items() if score > 1e-9]
        if not busy:
            raise InputError(f"{self._topology.name} has no {wanted}; name other --failures")
        return sorted(busy, key=lambda target: -round(scores[target], 6))
