"""What one trial lost."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.loss.broken_paths import Curve
from analysis.loss.fates import UNTIMED, Spells
from analysis.loss.history import History
from analysis.loss.probes import Probed, probed_in_trial
from analysis.network.demand import Demand
from analysis.network.events import Event
from analysis.network.faults import RESTORE
from analysis.record.parts import TrialPart
from analysis.record.run_record import RunRecord

_CLEAN_SECONDS = 1.0  # The dumps end when they have found no broken path for so long.


@dataclass(frozen=True)
class Loss:
    """A trial's loss in one unit: in paths, or weighted by their demand."""

    curve: Curve
    duration: float
    undelivered: float  # This is over the whole duration.
    afterwards: float  # What it would have gone on to lose in each further second.
    by_cause: Floats  # The path-seconds of broken paths until the dumps ended.
    probed: Probed | None

    @property
    def broken_at_first(self) -> float:
        return float(self.curve.broken[0].sum())

    @property
    def broken_seconds(self) -> float:
        return float(self.by_cause.sum())

    def undelivered_in(self, span: float) -> float:
        """Return the loss had the trial been watched for this long, to compare it with others."""
        return self.undelivered + self.afterwards * max(span - self.duration, 0.0)


@dataclass(frozen=True)
class TrialLoss:
    paths: Loss
    demand: Loss | None
    dump_times: Floats
    dumped: Floats  # The broken paths in each dump, by cause.
    dumped_until: float
    unrepairable_pairs: int
    repaired_at: float | None
    # The lengths of the paths' longest broken spells, and how many paths had each.
    spells: tuple[Floats, Floats]
    on_return: float | None  # The path-seconds that broke when what had failed came back.

    @property
    def headline(self) -> Loss:
        return self.demand or self.paths


def trial_loss(record: RunRecord, part: TrialPart, demand: Demand | None = None) -> TrialLoss:
    events = record.events_in(part)
    duration = part.facts.duration
    history = History(record, part.tables, events)
    until = part.facts.dumped_until
    stays_lossy = record.links.are_unreliable_after(record.failure_of(part.trial))

    def weigh(by: Demand | None, spells: Spells = UNTIMED) -> Loss:
        curve = history.replay(by, spells)
        repaired = max(until - _CLEAN_SECONDS, 0.0)
        afterwards = 0.0
        if stays_lossy and duration > repaired:
            afterwards = curve.undelivered(repaired, duration) / (duration - repaired)
        probed = probed_in_trial(record, part, by, events, history.reaches(by))
        undelivered = curve.undelivered(0.0, duration)
        return Loss(curve, duration, undelivered, afterwards, curve.area(until), probed)

    spells = Spells.of(len(record.topology.nodes), until)
    dump_times = part.facts.dump_times
    paths = weigh(None, spells)
    by_demand = weigh(demand) if demand else None
    # Routes may flap while a trial on lossy links is watched on, long after its repair.
    horizon = until if duration > until else np.inf
    repaired_at = max(_repaired_at(each.curve, horizon) for each in (paths, by_demand) if each)
    lengths, counts = np.unique(spells.lengths(), return_counts=True)
    return TrialLoss(
        paths,
        by_demand,
        np.array(dump_times),
        history.replay_dumps(history.routes.decode(part.tables["dumps"])).at(np.array(dump_times)),
        until,
        max(reach.unrepairable_pairs for reach in history.reaches()),
        repaired_at if repaired_at < np.inf else None,
        (lengths, counts.astype(np.float64)),
        _loss_on_return(record, part, events, paths.curve, until),
    )


def _repaired_at(curve: Curve, horizon: float) -> float:
    time = curve.time[curve.time <= horizon]
    broken = np.flatnonzero(curve.broken[: len(time)].sum(axis=1) > 0)
    return float(np.append(time, np.inf)[broken[-1] + 1]) if len(broken) else 0.0


def _loss_on_return(
    record: RunRecord, part: TrialPart, events: list[Event], curve: Curve, until: float
) -> float | None:
    """Return the loss at the return, from the watch after the trial or from its timeline."""
    if "return_changes" in part.tables and part.facts.return_seconds is not None:
        returning = History(record, part.tables, prefix="return_").replay()
        return float(returning.area(part.facts.return_seconds).sum())
    if events[-1].action == RESTORE and record.links.state(after=events).is_intact:
        return float((curve.area(until) - curve.area(events[-1].at)).sum())
    return None
