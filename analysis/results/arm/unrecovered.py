"""Why a trial did not recover: where its paths end, since when, and what the daemons last said."""

import shlex
from dataclasses import dataclass

import numpy as np

from analysis.loss.broken_paths import CAUSES, Reach
from analysis.loss.dead_ends import DeadEnd, dead_ends
from analysis.loss.fates import THROUGH_FAILED
from analysis.loss.trial import ignored_in
from analysis.network.forwarding import Changes
from analysis.network.routes import destination_name
from analysis.record.run_record import RunRecord
from analysis.results.measured_parts import MeasuredTrial
from analysis.results.measurements import Measurements

_MOST_TRIALS = 20  # So many of an arm's trials are explained.
_MOST_PLACES = 5  # So many places are named in each.


@dataclass(frozen=True)
class Stuck:
    """A place at which paths were still broken."""

    router: str
    destination: str
    to_prefix: bool  # Whether they lead to a further prefix of that router, and not to its address.
    cause: str  # one of CAUSES
    next_hops: list[str]  # the one that cannot be reached, or the rest of the loop
    since: float  # seconds after the failure
    paths: int
    last_lines: list[str] | None  # of the router's daemon; None if no log was kept


@dataclass(frozen=True)
class Unrecovered:
    trial: int
    failure: str
    broken_paths: int
    places: list[Stuck]  # those that break most paths come first
    command: str  # It runs this trial again.


def unrecovered_trials(measured: Measurements, arm: int) -> list[Unrecovered]:
    trials = [each for each in measured.trials[arm].values() if each.loss.repaired_at is None]
    return [_explain(measured, trial) for trial in trials[:_MOST_TRIALS]]


def _explain(measured: Measurements, trial: MeasuredTrial) -> Unrecovered:
    record = measured.record
    part = trial.part
    # As for the loss, what comes after the last dump counts only if nothing was watched after it.
    until = trial.loss.dumped_until if part.facts.duration > trial.loss.dumped_until else np.inf
    forwarding = record.routes_in(part.tables["routes"])
    changes = forwarding.decode(part.tables["changes"])
    events = record.events_in(part)
    changes = Changes._make(column[changes.time <= until] for column in changes)
    forwarding.apply(changes)
    state = record.links.state(after=events)
    ignored = ignored_in(record, part)
    ends = dead_ends(forwarding, Reach(state, None, ignored))
    if record.demand and record.demand.gateways:
        ends |= dead_ends(forwarding, Reach(state, record.demand, ignored))
    logs = part.facts.last_lines
    places = [
        _place(record, end, paths, changes, events[-1].at, logs.get(end.routers[0]))
        for end, paths in ends.most_common(_MOST_PLACES)
    ]
    words = ["loadmesh", "rerun", str(record.folder), "--arm", record.arms[part.arm].name]
    words += ["--trial", str(trial.number), "--out", f"rerun-{part.arm}-{trial.number}"]
    return Unrecovered(trial.number, trial.failure.name, ends.total(), places, shlex.join(words))


def _place(
    record: RunRecord,
    end: DeadEnd,
    paths: int,
    changes: Changes,
    last_event: float,
    last_lines: list[str] | None,
) -> Stuck:
    is_stale = end.fate == THROUGH_FAILED
    deciding = np.isin(changes.router, end.routers[:1] if is_stale else end.routers)
    times = changes.time[deciding & (changes.destination == end.destination)]
    since = float(times.max(initial=last_event if is_stale else 0.0))
    router, *rest = (record.topology.nodes[each] for each in end.routers)
    owner = int(record.links.map.destinations.owners[end.destination])
    destination = destination_name(record.topology, owner)
    is_prefix = owner != end.destination
    return Stuck(router, destination, is_prefix, CAUSES[end.fate], rest, since, paths, last_lines)
