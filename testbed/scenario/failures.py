"""Turns the words of `--failures` into timelines of events."""

import logging
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from analysis.centrality.measures import MEASURES, node_values
from analysis.centrality.route_load import RouteLoad
from analysis.record.conditions import Conditions, find_direction
from analysis.record.demand import Demand
from analysis.record.events import Action, Direction, Event, Failure
from analysis.tuning.intervals import shortest_path_load
from testbed.scenario.mix import draw_mix, reroutable_traffic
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
_MIX = re.compile(r"mix(?::(.*))?", re.IGNORECASE)
_HELLOS_TO_REPAIR = 2
_SELECTOR = re.compile(r"(?:([a-z-]+):)??(?:all|top:(-?\w*))", re.IGNORECASE)


def plan_failures(
    scenario: Scenario,
    topology: Topology,
    demand: Demand | None = None,
    conditions: Mapping[Direction, Conditions] | None = None,
) -> list[Failure]:
    """Make a failure for each router or link that the scenario's `failures` name."""
    chooser = _Chooser(topology, demand)
    one_way = scenario.fault == "one-way"
    has_others = scenario.timelines or scenario.series or scenario.mobility
    listed = scenario.failures
    if listed is None:
        listed = [] if has_others else ["links:all" if one_way else "all"]
    words = [word for text in listed for word in chooser.words(text)]
    weights: Mapping[Target, tuple[float | None, float]]
    if any(map(chooser.is_mix, words)):
        if len(words) > 1 or has_others:
            raise InputError(
                "failures: a mix weighs all links and routers, and so stands alone; give other "
                "failures, timelines or snapshots a run of their own"
            )
        weights = chooser.mix(words[0], scenario, conditions or {})
    else:
        weights = {target: (None, 1.0) for word in words for target in chooser.targets(word)}
    if one_way and any(target.routers for target in weights):
        raise InputError("fault: only a link fails one-way; name links, such as links:top:5 or A~B")
    if not one_way:
        weights = {target._replace(senders=()): each for target, each in weights.items()}
    steps = [(at * scenario.timers.hello, action) for at, action in _FAULTS[scenario.fault]]
    return [
        Failure(chooser.name(target), tuple(Event(*step, *target) for step in steps), *each)
        for target, each in weights.items()
    ]


def single_routers(failures: Sequence[Failure]) -> list[str]:
    """Name the failed routers, for a model of flow counts, which can learn no other failure."""
    for failure in failures:
        if failure.kind != "routers" or len(failure.events[0].routers) > 1:
            what = "several routers" if failure.kind == "routers" else "a link"
            raise InputError(
                f"failures: a model can name only one failed router, and {failure.name} is the "
                f"failure of {what}; name routers, such as top:5"
            )
    return [failure.name for failure in failures]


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
    routers = []
    directions = []
    for part in [word] if word in names else [part.strip() for part in word.split("+")]:
        if "~" in part and part not in names:
            directions.append(find_direction(topology, *part.split("~", 1)))
        else:
            routers.append(topology.find(part))
    links = tuple(topology.adjacency[a][b] for a, b in directions)
    return Target(tuple(routers), links, tuple(sender for sender, _ in directions))


def _count_in(word: str, count: str | None, selector: str) -> int | None:
    if count is not None and not (count.isdecimal() and len(count) < 10 and int(count) > 0):
        raise InputError(f"failures: write {selector}:N with N above 0, not {word!r:.40}")
    return None if count is None else int(count)


def _check_fault_suits_mix(scenario: Scenario) -> None:
    if scenario.fault == "one-way" and scenario.link_share < 1:
        raise InputError("fault: only a link fails one-way; for a mix of those, set link_share = 1")
    if scenario.fault in ("stop", "restart") and scenario.link_share > 0:
        raise InputError(
            f"fault: only a router can {scenario.fault}; for a mix of those, set link_share = 0"
        )


class _Chooser:
    def __init__(self, topology: Topology, demand: Demand | None) -> None:
        self._topology = topology
        self._demand = demand
        self._names = {*topology.nodes, *topology.labels.values()}

    def words(self, text: str) -> list[str]:
        """Split a text at its commas, unless it is a router's name."""
        parts = [text] if text.strip() in self._names else text.split(",")
        return [part.strip() for part in parts if part.strip() or len(parts) == 1]

    def is_mix(self, word: str) -> bool:
        return word not in self._names and bool(_MIX.fullmatch(word))

    def targets(self, word: str) -> list[Target]:
        if word in self._names:
            return [find_target(self._topology, word)]
        if word.lower() == "none":
            return []
        if selector := _SELECTOR.fullmatch(word):
            return self._ranked((selector[1] or "").lower())[: _count_in(word, selector[2], "top")]
        return [find_target(self._topology, word)]

    def mix(
        self, word: str, scenario: Scenario, conditions: Mapping[Direction, Conditions]
    ) -> dict[Target, tuple[float, float]]:
        """Draw the failures of a mix, each with its weight and the chance that it had."""
        _check_fault_suits_mix(scenario)
        count = _count_in(word, word.partition(":")[2] if ":" in word else None, "mix")
        topology = self._topology
        load = self._loads
        timers = scenario.timers.babel
        expected = reroutable_traffic(topology, load, self._demand)
        expected *= _HELLOS_TO_REPAIR * timers.hello
        # Bad links take their toll in every trial, whatever has failed.
        dropped = sum(load.link[way] * each.mean_loss for way, each in conditions.items())
        expected += dropped * scenario.least_watch
        targets = [self._link(link) for link in range(len(topology.links))]
        targets += [Target((router,), ()) for router in range(len(topology.nodes))]
        draws = draw_mix(expected, len(topology.links), scenario.link_share, count, scenario.seed)
        return {targets[number]: (weight, chance) for number, weight, chance in draws}

    def name(self, target: Target) -> str:
        nodes = self._topology.nodes
        ends = [self._topology.links[k][:2] for k in target.links]
        names = [f"{nodes[a]}~{nodes[b]}" for a, b in ends]
        if target.senders:
            ways = zip(target.senders, ends, strict=True)
            names = [f"{nodes[s]}>{nodes[b if s == a else a]}" for s, (a, b) in ways]
        return "+".join([nodes[router] for router in target.routers] + names)

    @cached_property
    def _loads(self) -> RouteLoad:
        return shortest_path_load(self._topology, self._demand and self._demand.relative())

    def _link(self, link: int) -> Target:
        """Name a link with the end that sends more over it."""
        a, b, _ = self._topology.links[link]
        sent = self._loads.link
        return Target((), (link,), (b if sent[b, a] > sent[a, b] else a,))

    def _ranked(self, kind: str) -> list[Target]:
        """List the routers or links of this kind that carry traffic, the busiest first."""
        graph = self._topology.babel_graph()
        scores: dict[Target, float]
        if kind == "links":
            bridges = {frozenset(bridge) for bridge in nx.bridges(graph)}
            sent = self._loads.link
            scores = {
                self._link(link): sent[a, b] + sent[b, a]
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
            logging.getLogger("loadmesh").info("%s has no %s", self._topology.name, wanted)
        return sorted(busy, key=lambda target: -round(scores[target], 6))
