"""Puts together all that a record can tell of one trial."""

import shlex
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from agents.babel.wire.message import format_prefix
from analysis.explanation.clues import (
    Clue,
    babel_seqnos,
    killed_at,
    leftover_routes,
    missing_route,
    unfeasible_routes,
)
from analysis.explanation.conversation import conversation
from analysis.explanation.messages import Subject
from analysis.explanation.timeline import Entry, describe_event, timeline_of
from analysis.loss.broken_paths import Reach
from analysis.loss.dead_ends import dead_ends
from analysis.loss.history import History
from analysis.loss.trial import ignored_in
from analysis.network.routes import destination_label, router_label
from analysis.phrases import listing
from analysis.record.arms import daemons_by_router
from analysis.record.parts import TrialPart
from analysis.record.run_record import RunRecord
from analysis.rules.places import describe_place, stuck_at
from analysis.rules.table import Breach, Evidence, breach_by

_MOST_MESSAGES = 150
_MOST_NAMED = 20
_AFTER_HEALING = 1.0  # The messages of so many more seconds show what ended an outage.


@dataclass
class Explanation:
    """What happened in one trial. As a string, it is the text that `loadmesh explain` prints.

    Attributes:
        outcome: Whether the paths healed and when, or what went wrong.
        timeline: The faults, the first reaction at each of their ends, the route changes, and the
            paths that broke or healed. An entry has a `time`, a `kind` and a `text`.
        destination: Where the paths led that stayed broken, if any did.
        messages: What the routers told each other about it, as entries of the same kind.
        clues: What those messages show of the cause, or how to get them.
        cause: A short name for the cause, if the clues show one that is known.
        logs: The last lines of the daemons' logs, by router.
    """

    arm: str
    trial: int
    failure: str
    outcome: str
    timeline: list[Entry]
    destination: str | None = None
    messages: list[Entry] = field(default_factory=list)
    clues: list[str] = field(default_factory=list)
    cause: str | None = None
    logs: dict[str, list[str]] = field(default_factory=dict)

    def __str__(self) -> str:
        def lines(entries: list[Entry]) -> list[str]:
            return [f"{each.time:z9.3f} s  {each.text}" for each in entries]

        head = f"Trial {self.trial} of {self.arm}: {self.failure}. {self.outcome}."
        sections = [[head, *(f"{clue}." for clue in self.clues)], lines(self.timeline)]
        if self.messages:
            sections.append([f"Messages about {self.destination}:", *lines(self.messages)])
        for router, log in self.logs.items():
            sections.append([f"The log of {router} ends:", *(f"    {line}" for line in log)])
        return "\n\n".join(map("\n".join, sections))


def explain(folder: str | Path, arm: str, trial: int) -> Explanation:
    """Tell what happened in one trial of a stored run, in order of time.

    Args:
        folder: A folder that `run` wrote for one map.
        arm: The name of the arm.
        trial: The number of the trial.

    Returns:
        The explanation, which prints as text.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:5", backend="sim", failures="0~1")
    >>> _ = loadmesh.run(scenario, "out", report=False)
    >>> loadmesh.explain("out", "uniform", 0).timeline[0].text
    'silence link 0~1: nothing passes, but the links stay up'
    """
    record = RunRecord(folder)
    number = record.find_arm(arm)
    failure = record.failures[record.find_trial(trial).failure]
    problems = record.problems(number)
    if not record.has_trial(number, record.trials[trial]) and trial in problems.failed_attempts:
        faults = [Entry(e.at, "fault", describe_event(record.links.map, e)) for e in failure.events]
        deaths = problems.deaths[-1:] if len(problems.problems) == 1 else []
        logs = {record.topology.label(death.router): death.last_lines for death in deaths}
        outcome = f"It was cut short. This arm's faults: {'; '.join(problems.problems)}"
        outcome = breach_by(deaths[0]).text if deaths else outcome
        return Explanation(arm, trial, failure.name, outcome, faults, logs=logs)
    return _Teller(record, record.read_trial(number, trial)).explanation()


def _add_clues(told: Explanation, clues: Iterable[Clue]) -> None:
    for clue in clues:
        told.cause = told.cause or clue.cause
        told.clues.append(clue.text)


class _Teller:
    def __init__(self, record: RunRecord, part: TrialPart) -> None:
        self._record = record
        self._part = part
        self._map = record.links.map
        self._events = record.events_in(part)
        self._ignored = ignored_in(record, part)
        self._history = History(record.links, part.tables, self._events, ignored=self._ignored)
        self._paths = record.counted_demand.on_every_path()
        self._curve = self._history.replay(self._paths)

    def explanation(self) -> Explanation:
        record = self._record
        part = self._part
        told = Explanation(
            record.arms[part.arm].name,
            part.trial,
            record.failure_of(part.trial).name,
            "No path broke",
            timeline_of(self._history, self._paths),
        )
        if trouble := self._trouble():
            told.outcome = trouble.text
            self._add_messages(told, trouble)
            self._add_logs(told, trouble)
            self._add_daemons(told)
        elif healed_at := self._curve.repaired_at(part.facts.dumped_until):
            told.outcome = f"All paths had healed after {healed_at:.3f} s"
        return told

    def _trouble(self) -> Breach | None:
        """Return the gravest rule that it broke, or else where most paths stayed broken."""
        record = self._record
        part = self._part
        if part.facts.promises:
            trial = Evidence(record.links, record.counted_demand, self._events, part)
            return next(iter(trial.breaches()), None)
        history = self._history.until(part.facts.dumped_until)
        reach = Reach(record.links.state(after=self._events), self._paths, self._ignored)
        for end, paths in dead_ends(history.last_routes(), reach).most_common(1):
            place = stuck_at(self._map, end, paths, history.changes, self._events[-1].at, {})
            text = f"It did not recover. {describe_place(record.topology.label, place)}"
            return Breach("unreachable", text, place.cause, None, end.routers, end.destination)
        return None

    def _add_messages(self, told: Explanation, trouble: Breach) -> None:
        if trouble.destination is None:
            return
        record = self._record
        part = self._part
        name = destination_label(self._map, trouble.destination)
        prefix = self._map.all_prefixes[trouble.destination]
        told.destination = f"{name} ({format_prefix(prefix)})"
        until_deadline = self._history.until(part.facts.dumped_until)
        _add_clues(told, leftover_routes(until_deadline, trouble.routers, trouble.destination))
        capture = record.capture_of(part.arm, part.trial)
        if not capture:
            words = ["loadmesh", "rerun", str(record.folder), "--arm", told.arm]
            command = shlex.join([*words, "--trial", str(part.trial), "--out", "again"])
            told.clues.append(
                f"Its messages were not kept. For them, explain the run of `{command}`"
            )
            return
        origin = int(self._map.destinations.owners[trouble.destination])
        concerned = [*trouble.routers, *([origin] if origin >= 0 else self._paths.gateways)]
        subject = Subject(prefix, {each: router_label(self._map, each) for each in concerned})
        healed_at = self._curve.repaired_at() if trouble.seconds else None
        until = np.inf if healed_at is None else healed_at + _AFTER_HEALING
        said = conversation(capture, self._history, record.ports(part.arm), subject, until)
        if trouble.kind == "no_route":
            was_killed = killed_at(self._events, origin) is not None
            deadline = part.facts.dumped_until
            place = trouble.routers[0], trouble.destination
            _add_clues(told, missing_route(until_deadline, said, *place, deadline))
            owner = f"Router {subject.routers.get(origin)}"
            _add_clues(told, babel_seqnos(said, origin, owner, deadline, was_killed=was_killed))
        if trouble.start is not None:
            circle = trouble.routers
            _add_clues(told, unfeasible_routes(said, circle, subject.routers, trouble.start))
        # Where there are too many, requests and what the concerned routers said matter most.
        said.sort(key=lambda each: each.message.wanted is None and each.router not in concerned)
        told.messages = sorted((e.entry() for e in said[:_MOST_MESSAGES]), key=lambda e: e.time)
        if more := len(said[_MOST_MESSAGES:]):
            told.clues.append(f"The capture has {more:,} more messages about it than are shown")

    def _add_daemons(self, told: Explanation) -> None:
        """In a mix, say whose fault it may be."""
        record = self._record
        daemon = record.arms[self._part.arm].daemon
        placed = daemons_by_router(daemon, record.scenario.daemon.get(daemon), record.topology)
        routers = defaultdict(list)
        for router, name in enumerate(placed):
            routers[name].append(router_label(self._map, router))
        if len(routers) > 1:
            parts = (f"{name} on {listing(own, _MOST_NAMED)}" for name, own in routers.items())
            told.clues.append(f"This mix has {'; '.join(parts)}")

    def _add_logs(self, told: Explanation, trouble: Breach) -> None:
        facts = self._part.facts
        routers = list(trouble.routers)
        if trouble.destination is not None:
            routers.append(int(self._map.destinations.owners[trouble.destination]))
        for router in routers:
            if lines := facts.last_lines.get(router):
                told.logs[router_label(self._map, router)] = lines
        for death in facts.deaths:
            told.logs[self._record.topology.label(death.router)] = death.last_lines
