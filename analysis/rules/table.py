"""The rules, and how a trial breaks each. A hunt and the judge both go by this table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.loss.broken_paths import Reach, missing_prefixes
from analysis.loss.dead_ends import dead_ends
from analysis.loss.fates import LOOP, Spells
from analysis.loss.history import History
from analysis.network.demand import Demand
from analysis.network.destinations import DEFAULT
from analysis.network.events import Event
from analysis.network.faults import DaemonState
from analysis.network.link_plan import LinkPlan
from analysis.network.routes import destination_label, router_label
from analysis.record.parts import Promises, TrialPart
from analysis.record.problems import Death
from analysis.rules.load import LC_TOLERANCE, compare_load
from analysis.rules.loops import Loop, loops_in
from analysis.rules.places import describe_place, stuck_at
from analysis.serial import UNSTORED

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Breach:
    """One rule that a trial broke.

    Attributes:
        kind: How it showed, where one rule can break in several ways.
        seconds: For how long it did, if that tells one cause from another.
        routers: Where it showed.
        start: When a loop formed that did not last.
    """

    rule: str
    text: str
    kind: str = ""
    seconds: float | None = None
    routers: tuple[int, ...] = field(default=(), metadata=UNSTORED)
    destination: int | None = field(default=None, metadata=UNSTORED)
    start: float | None = field(default=None, metadata=UNSTORED)


def breach_by(death: Death) -> Breach:
    return Breach("death", f"T{str(death)[1:]}", f"{death.when} {death.status}")


class Evidence:
    """A trial that was watched under the rules. `demand` is what its routers were told of."""

    def __init__(
        self, links: LinkPlan, demand: Demand, events: Sequence[Event], part: TrialPart
    ) -> None:
        assert part.facts.promises
        self.promises: Promises = part.facts.promises
        self.links = links
        self.demand = demand
        self.events = events
        self.part = part
        self.state = links.state(after=events)
        self.last_event = events[-1].at
        self.deadline = self.last_event + self.promises.heal_within
        self.paths = demand.on_every_path()
        self.ignored = missing_prefixes(links.state(), links.routes_in(part.tables["routes"]))
        self.history = History(links, part.tables, events, ignored=self.ignored)

    def breaches(self) -> list[Breach]:
        """List the rules that it broke, the gravest first."""
        return [breach for rule in RULES.values() if (breach := rule.check(self))]

    @cached_property
    def healed_at(self) -> float | None:
        """From when on no path was broken, if there was such a time."""
        return self.history.replay(self.paths).repaired_at()

    @property
    def was_watched_to_the_limit(self) -> bool:
        watched = self.part.facts.duration - self.last_event
        return watched >= self.promises.longest_watch - _ROUNDING

    @cached_property
    def unhealed(self) -> Breach | None:
        """The place at which most paths were broken when they should have healed."""
        if self.healed_at is not None and self.healed_at <= self.deadline:
            return None
        history = self.history.until(self.deadline)
        reach = Reach(self.state, self.paths, self.ignored)
        if not self.promises.rests:
            # Bad links break paths all the time, so only those count that never worked again.
            spells = Spells.of(reach.weights.shape, self.deadline)
            history.replay(self.paths, spells)
            reach.weights *= spells.since <= self.last_event
        ends = dead_ends(history.last_routes(), reach)
        if not ends:
            return None
        ((end, paths),) = ends.most_common(1)
        place = stuck_at(self.links.map, end, paths, history.changes, self.last_event, {})
        spells = Spells.of(reach.weights.shape, self.part.facts.duration)
        self.history.replay(self.paths, spells)
        seconds = float(spells.lengths().max())
        text = describe_place(self.links.map.topology.label, place)
        text += f". The longest outage took {'over ' * (self.healed_at is None)}{seconds:.0f} s"
        rule = "lasting-loop" if end.fate == LOOP else "unreachable"
        return Breach(rule, text, place.cause, seconds, end.routers, end.destination)

    def router_label(self, router: int) -> str:
        return router_label(self.links.map, router)


def _death(trial: Evidence) -> Breach | None:
    return next(map(breach_by, trial.part.facts.deaths), None)


def _unhealed(rule: str) -> Callable[[Evidence], Breach | None]:
    return lambda trial: trial.unhealed if trial.unhealed and trial.unhealed.rule == rule else None


def _loop(trial: Evidence) -> Breach | None:
    if not trial.promises.is_loop_free:
        return None
    loops = loops_in(trial.history.routes, trial.history.changes)
    forbidden = [loop for loop in loops if not _does_babel_allow(trial, loop)]
    if not forbidden:
        return None
    loop = max(forbidden, key=lambda each: each.end - each.start)
    seconds = min(loop.end, trial.part.facts.duration) - loop.start
    text = (
        f"Routers {', '.join(map(trial.router_label, loop.routers))} sent traffic for "
        f"{destination_label(trial.links.map, loop.destination)} in a circle for {seconds:.3g} s, "
        f"from {loop.start:.3f} s after the failure began"
    )
    return Breach(
        "loop", text, routers=loop.routers, destination=loop.destination, start=loop.start
    )


def _does_babel_allow(trial: Evidence, loop: Loop) -> bool:
    """RFC 8966 rules out loops for a prefix of one origin, among routers that remember.

    A router that restarts has lost its source table, which is that memory (sections 1.1 and 2.4).
    """
    if loop.destination == DEFAULT and len(trial.demand.gateways) > 1:
        return True
    earlier = (event for event in trial.events if event.at <= loop.start)
    ended = (event for event in earlier if event.action.daemon > DaemonState.FROZEN)
    return any(router in loop.routers for event in ended for router in event.routers)


def _stale_route(trial: Evidence) -> Breach | None:
    reach = Reach(trial.state, trial.paths)
    stale = np.argwhere(reach.stale(trial.history.last_routes()))
    if not (len(stale) and trial.was_watched_to_the_limit):
        return None
    row, router = stale[0].tolist()
    destination = reach.destinations.in_row(row)
    text = (
        f"Router {trial.router_label(router)} still had a route to "
        f"{destination_label(trial.links.map, destination)}, which it cannot reach, "
        f"{trial.promises.longest_watch:.0f} s after the last event"
    )
    return Breach("stale-route", text, routers=(router,), destination=destination)


def _restless(trial: Evidence) -> Breach | None:
    if not trial.promises.rests:
        return None
    facts = trial.part.facts
    changes = trial.history.changes
    is_calm = changes.time.max(initial=-np.inf) <= facts.duration - trial.promises.calm_seconds
    if trial.was_watched_to_the_limit and not is_calm:
        router = int(changes.router[-1])
        destination = int(changes.destination[-1])
        text = (
            f"The route of router {trial.router_label(router)} to "
            f"{destination_label(trial.links.map, destination)} still changed "
            f"{changes.time[-1] - trial.last_event:.0f} s after the last event"
        )
        return Breach("restless", text, "routes", routers=(router,), destination=destination)
    if facts.after_settled is False:
        text = "The routes never became the shortest, or load centrality and timers never rested"
        return Breach("restless", text, "unsettled")
    return None


def _wrong_load(trial: Evidence) -> Breach | None:
    tables = trial.part.tables
    if not (trial.promises.has_exact_load and trial.promises.rests and "after_load" in tables):
        return None
    routes = trial.links.routes_in(tables["after_routes"])
    check = compare_load(trial.state, routes, tables["after_load"], trial.demand)
    if check.max_relative_error <= LC_TOLERANCE:
        return None
    text = f"At rest, a router's figure for a load centrality was {check.max_error:.3g} units off"
    return Breach("wrong-load", text)


class Rule(NamedTuple):
    demands: str
    check: Callable[[Evidence], Breach | None]


RULES = {
    "death": Rule("no daemon dies or hangs", _death),
    "lasting-loop": Rule("no loop lasts", _unhealed("lasting-loop")),
    "unreachable": Rule("all that the map connects is reached in time", _unhealed("unreachable")),
    "loop": Rule("no loop forms where the protocol promises that", _loop),
    "stale-route": Rule("no route to what is gone stays", _stale_route),
    "restless": Rule("routes come to rest", _restless),
    "wrong-load": Rule("load centrality ends exact", _wrong_load),
}
