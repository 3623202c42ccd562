"""Why a trial did not recover: where its paths end, since when, and what the daemons last said."""

import shlex
from dataclasses import dataclass

import numpy as np

from analysis.loss.broken_paths import Reach
from analysis.loss.dead_ends import dead_ends
from analysis.loss.history import History
from analysis.loss.trial import ignored_in
from analysis.results.measured_parts import MeasuredTrial
from analysis.results.measurements import Measurements
from analysis.rules.places import Stuck, stuck_at

_MOST_TRIALS = 20  # So many of an arm's trials are explained.
_MOST_PLACES = 5  # So many places are named in each.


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
    events = record.events_in(part)
    history = History(record.links, part.tables, events).until(until)
    forwarding = history.last_routes()
    state = record.links.state(after=events)
    ignored = ignored_in(record, part)
    ends = dead_ends(forwarding, Reach(state, None, ignored))
    if record.demand and record.demand.gateways:
        ends |= dead_ends(forwarding, Reach(state, record.demand, ignored))
    logs = part.facts.last_lines
    places = [
        stuck_at(record.links.map, end, paths, history.changes, events[-1].at, logs)
        for end, paths in ends.most_common(_MOST_PLACES)
    ]
    words = ["loadmesh", "rerun", str(record.folder), "--arm", record.arms[part.arm].name]
    words += ["--trial", str(trial.number), "--out", f"rerun-{part.arm}-{trial.number}"]
    return Unrecovered(trial.number, trial.failure.name, ends.total(), places, shlex.join(words))
