"""Turns the words of `--failures` into timelines of events."""

import logging
import re
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from analysis.centrality.measures import MEASURES, node_values
from analysis.centrality.route_load import RouteLoad
from analysis.network.conditions import Conditions
from analysis.network.demand import Demand
from analysis.network.events import Event, Failure
from analysis.network.faults import PATTERNS, SILENCE
from analysis.network.hops import Direction
from analysis.network.run_map import RunMap
from analysis.network.splits import WeakSpots, weak_spots
from analysis.network.state import NetworkState
from analysis.network.targets import Target, Targets
from analysis.tuning.intervals import shortest_path_load
from testbed.scenario.mix import carried, draw_mix, reroutable_traffic, sent_over
from testbed.scenario.settings import Scenario
from topologies import InputError
from topologies.errors import suggestion
from topologies.link_marks import WIRE

_MIX = re.compile(r"mix(?::(.*))?", re.IGNORECASE)
_HELLOS_TO_REPAIR = 2
_HELLOS_IN_A_TRIAL = 12  # On lossy links, at the default timers.
_SELECTOR = re.compile(r"(?:([a-z-]+):)??(?:all|top:(-?\w*))", re.IGNORECASE)


def plan_failures(
    scenario: Scenario,
    run_map: RunMap,
    demand: Demand | None = None,
    conditions: Mapping[Direction, Conditions] | None = None,
) -> list[Failure]:
    """Make a failure for each router or link that the scenario's `failures` name."""
    chooser = _Chooser(run_map, demand)
    pattern = PATTERNS[scenario.fault]
    has_others = scenario.timelines or scenario.series or scenario.mobility
    listed = scenario.failures
    if listed is None:
        listed = [] if has_others else ["all" if pattern.on_routers else "links:all"]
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
    if not pattern.is_one_way:
        weights = {target._replace(senders=()): each for target, each in weights.items()}
    failures = []
    for target, (weight, chance) in weights.items():
        name = chooser.known.name(target, one_way=pattern.is_one_way)
        events = events_of(scenario.fault, target, scenario.timers.hello)
        failures.append(Failure(name, events, weight, chance))
    return failures


def events_of(fault: str, target: Target, hello: float) -> tuple[Event, ...]:
    """Make the events by which a fault of `PATTERNS` strikes a target."""
    pattern = PATTERNS[fault]
    if target.routers and not pattern.on_routers:
        raise InputError(
            f"fault: only a link fails {fault}; name links, such as links:top:5 or A~B"
        )
    senders = target.senders if pattern.is_one_way else ()
    return tuple(
        Event(at * hello, action, target.routers, target.links, senders)
        for at, action in pattern.steps
    )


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


def check_events(failure: Failure, run_map: RunMap) -> None:
    for event in failure.events:
        if event.links and not event.action.on_links:
            *others, last = (name for name, each in PATTERNS.items() if not each.on_links)
            raise InputError(f"{failure.name}: only a router can {', '.join(others)} or {last}")
        is_shared = any(run_map.links[number].medium != WIRE for number in event.links)
        if event.action.takes_carrier and is_shared:
            raise InputError(
                f"{failure.name}: a link on a shared medium has no carrier of its own to lose; "
                "choose another fault"
            )


def _count_in(word: str, count: str | None, selector: str) -> int | None:
    if count is not None and not (count.isdecimal() and len(count) < 10 and int(count) > 0):
        raise InputError(f"failures: write {selector}:N with N above 0, not {word!r:.40}")
    return None if count is None else int(count)


def _check_fault_suits_mix(scenario: Scenario) -> None:
    pattern = PATTERNS[scenario.fault]
    if not pattern.on_routers and scenario.link_share < 1:
        raise InputError(
            f"fault: only a link fails {scenario.fault}; for a mix of those, set link_share = 1"
        )
    if not pattern.on_links and scenario.link_share > 0:
        raise InputError(
            f"fault: only a router can {scenario.fault}; for a mix of those, set link_share = 0"
        )


class _Chooser:
    def __init__(self, run_map: RunMap, demand: Demand | None) -> None:
        self.known = Targets(run_map)
        self._map = run_map
        self._topology = run_map.topology
        self._demand = demand

    def words(self, text: str) -> list[str]:
        """Split a text at its commas, unless it is a router's name."""
        parts = [text] if text.strip() in self.known.names else text.split(",")
        return [part.strip() for part in parts if part.strip() or len(parts) == 1]

    def is_mix(self, word: str) -> bool:
        return word not in self.known.names and bool(_MIX.fullmatch(word))

    def targets(self, word: str) -> list[Target]:
        if word in self.known.names:
            return [self.known.find(word)]
        if word.lower() == "none":
            return []
        if selector := _SELECTOR.fullmatch(word):
            return self._ranked((selector[1] or "").lower())[: _count_in(word, selector[2], "top")]
        return [self.known.find(word)]

    def mix(
        self, word: str, scenario: Scenario, conditions: Mapping[Direction, Conditions]
    ) -> dict[Target, tuple[float, float]]:
        """Draw the failures of a mix, each with its weight and the chance that it had."""
        _check_fault_suits_mix(scenario)
        count = _count_in(word, word.partition(":")[2] if ":" in word else None, "mix")
        load = self._loads
        link_failures = self._link_failures
        expected = reroutable_traffic(self._map, link_failures, load, self._demand)
        expected *= _HELLOS_TO_REPAIR * scenario.timers.hello
        # Bad links take their toll in every trial, whatever has failed.
        losses = (sent_over(self._map, load, way) * c.mean_loss for way, c in conditions.items())
        expected += sum(losses) * min(_HELLOS_IN_A_TRIAL * scenario.timers.hello, scenario.timeout)
        targets = link_failures + [Target((router,)) for router in range(self._map.size)]
        draws = draw_mix(expected, len(link_failures), scenario.link_share, count, scenario.seed)
        return {targets[number]: (weight, chance) for number, weight, chance in draws}

    @cached_property
    def _loads(self) -> RouteLoad:
        return shortest_path_load(self._topology, self._demand and self._demand.relative())

    @cached_property
    def _link_failures(self) -> list[Target]:
        """Each link that fails one way does so in its busier direction, and a port as it sends."""
        return [
            each._replace(senders=each.senders or tuple(map(self._busier_end, each.links)))
            for each in self.known.link_failures
        ]

    def _busier_end(self, number: int) -> int:
        a, b, *_ = self._map.links[number]
        return b if self._loads.link[b, a] > self._loads.link[a, b] else a

    def _splits(self, target: Target) -> bool:
        if len(target.links) == 1:
            return self._map.links[target.links[0]][:2] in self._weak_spots.links
        state = NetworkState(self._map)
        before = state.split().parted_pairs
        return state.after([Event(0, SILENCE, links=target.links)]).split().parted_pairs > before

    @cached_property
    def _weak_spots(self) -> WeakSpots:
        return weak_spots(self._topology)

    def _ranked(self, kind: str) -> list[Target]:
        """List the routers or links of this kind that carry traffic, the busiest first."""
        scores: dict[Target, float]
        if kind == "links":
            harmless = (each for each in self._link_failures if not self._splits(each))
            scores = {each: carried(self._map, self._loads, each) for each in harmless}
            wanted = "link that can fail without splitting it"
        else:
            cut = self._weak_spots.routers
            load = self._loads.at_stake(self._demand)
            if kind not in ("", "cut"):
                if kind not in MEASURES:
                    hint = suggestion(kind, [*MEASURES, "links", "cut"])
                    raise InputError(f"failures: unknown measure {kind!r}{hint}")
                load = np.array(node_values(self._topology, kind))
            scores = {Target((r,)): x for r, x in enumerate(load) if (r in cut) == (kind == "cut")}
            wanted = (
                "cut vertex"
                if kind == "cut"
                else "transit router that can fail without splitting it"
            )
        busy = [target for target, score in scores.items() if score > 1e-9]
        if not busy:
            logging.getLogger("loadmesh").info("%s has no %s", self._topology.name, wanted)
        return sorted(busy, key=lambda target: -round(scores[target], 6))
