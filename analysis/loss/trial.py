"""What one trial lost, and how much of that its failure added to the loss at rest."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.loss.at_rest import RestLoss
from analysis.loss.broken_paths import Curve, Reach, missing_prefixes
from analysis.loss.congestion import Load, summed_up
from analysis.loss.fates import LOOP, UNTIMED, Spells
from analysis.loss.history import History
from analysis.loss.probes import Probed, probed_in_trial
from analysis.loss.reactions import lost_unnoticed
from analysis.network.capacity import Capacities
from analysis.network.demand import Demand
from analysis.network.events import Event
from analysis.network.faults import RESTORE
from analysis.record.parts import TrialPart
from analysis.record.run_record import RunRecord

_ROUNDING = 1e-9
_CLEAN_SECONDS = 1.0  # The dumps end when they have found no broken path for so long.


@dataclass(frozen=True)
class Loss:
    """A trial's loss in one unit: in paths, or weighted by their demand."""

    curve: Curve
    duration: float
    usual: Curve  # What the pairs that count lose at rest.
    afterwards: float | None  # What it loses in a second once repaired, if it ever was.
    by_cause: Floats  # The path-seconds of broken paths until the dumps ended.
    probed: Probed | None
    unexplained: float  # What test packets lose in a second at rest, beyond `usual`.

    @property
    def undelivered(self) -> float:
        """All that was lost while it was watched."""
        return self.curve.undelivered(0.0, self.duration)

    @property
    def broken_at_first(self) -> float:
        return float(self.curve.broken[0].sum())

    @property
    def broken_seconds(self) -> float:
        return float(self.by_cause.sum())

    def added_in(self, span: float) -> float:
        """Return what it loses in that time beyond the loss at rest, even if it ended sooner."""
        watched = min(span, self.duration)
        added = self.curve.undelivered(0.0, watched) - self.usual.undelivered(0.0, watched)
        if self.afterwards is not None:
            added += self.afterwards * (span - watched) - self.usual.undelivered(watched, span)
        return added if added > _ROUNDING * self.usual.undelivered(0.0, span) else 0.0

    @property
    def added_by_packets(self) -> float:
        """The same by the test packets, for as long as it was watched."""
        assert self.probed
        usual = self.usual.undelivered(0.0, self.duration) + self.unexplained * self.duration
        return max(self.probed.lost - usual, 0.0)


@dataclass(frozen=True)
class TrialLoss:
    paths: Loss
    demand: Loss | None
    dump_times: Floats
    dumped: Floats  # The broken paths in each dump, by cause.
    dumped_until: float
    unnoticed: float  # The path-seconds that broke before the routers at the fault reacted.
    unrepairable_pairs: int
    repaired_at: float | None
    over_at: float  # What is lost later is the price of the new routes, and not of finding them.
    # The lengths of the paths' longest broken spells, and how many paths had each.
    spells: tuple[Floats, Floats]
    on_return: float | None  # The path-seconds that broke when what had failed came back.
    load: Load | None  # That of the links on the repaired routes, if capacities are known.

    @property
    def headline(self) -> Loss:
        return self.demand or self.paths

    @property
    def loop_seconds(self) -> float:
        """For how long some path went in a loop."""
        curve = self.paths.curve
        lengths = np.diff(np.minimum(curve.time, self.dumped_until), append=self.dumped_until)
        return float(lengths[curve.broken[:, LOOP] > 0].sum())


def trial_loss(
    record: RunRecord,
    part: TrialPart,
    demand: Demand | None,
    rest: Mapping[Demand | None, RestLoss],
    capacities: Capacities | None,
) -> TrialLoss:
    """`rest` has the arm's loss at rest under each weighing, if that was measured."""
    events = record.events_in(part)
    duration = part.facts.duration
    ignored = ignored_in(record, part)
    history = History(record.links, part.tables, events, capacities=capacities, ignored=ignored)
    until = part.facts.dumped_until
    spells = Spells.of(history.routes.table.shape, until)
    curves = {by: history.replay(by, UNTIMED if by else spells) for by in {None, demand}}
    # Routes may flap while a trial on lossy links is watched on, long after its repair.
    horizon = until if duration > until else np.inf
    repairs = [curve.repaired_at(horizon) for curve in curves.values()]
    repaired_at = max(np.inf if each is None else each for each in repairs)
    over_at = min(max(repaired_at, events[-1].at), duration)
    if record.links.are_spoilt_by(record.failure_of(part.trial)):
        over_at = duration

    def weigh(by: Demand | None) -> Loss:
        curve = curves[by]
        calm_from = max(until - _CLEAN_SECONDS, events[-1].at)
        at_rest = rest.get(by)
        return Loss(
            curve,
            duration,
            _usual(at_rest, events, history.reaches(by)),
            curve.mean_rate(calm_from, duration) if repaired_at < np.inf else None,
            curve.area(until),
            probed_in_trial(record, part, by, events, history.reaches(by)),
            _unexplained(at_rest) if at_rest else 0.0,
        )

    dump_times = np.array(part.facts.dump_times)
    lengths, counts = np.unique(spells.lengths(), return_counts=True)
    return TrialLoss(
        weigh(None),
        weigh(demand) if demand else None,
        dump_times,
        history.replay_dumps(history.routes.decode(part.tables["dumps"])).at(dump_times),
        until,
        lost_unnoticed(history, until),
        max(reach.unrepairable_pairs for reach in history.reaches()),
        repaired_at if repaired_at < np.inf else None,
        over_at,
        (lengths, counts.astype(np.float64)),
        _loss_on_return(record, part, events, curves[None], ignored),
        _repaired_load(history.congestion.loads, curves[None], events, duration),
    )


def ignored_in(record: RunRecord, part: TrialPart) -> Flags | bool:
    """Mark the paths to further prefixes that were missing before a trial began."""
    if not record.links.map.destinations.has_further:
        return False
    return missing_prefixes(record.links.state(), record.links.routes_in(part.tables["routes"]))


def _usual(rest: RestLoss | None, events: list[Event], reaches: Iterable[Reach]) -> Curve:
    if not rest or rest.by_path is None:
        return Curve.of_steps([0.0], [0.0])
    rates = [float((reach.weights * rest.by_path).sum()) for reach in reaches]
    return Curve.of_steps([event.at for event in events], rates)


def _unexplained(rest: RestLoss) -> float:
    return ((rest.share.value or 0.0) - (rest.computed.value or 0.0)) * rest.traffic


def _repaired_load(
    loads: list[Load], curve: Curve, events: list[Event], duration: float
) -> Load | None:
    """Sum up the loads while no path was broken. Of a timeline, the worst stage counts."""
    if not loads:
        return None
    times = np.array([load.time for load in loads])
    ends = np.append(times[1:], max(duration, times[-1]))
    lengths = (ends - times) * ~curve.at((times + ends) / 2).any(axis=1)
    stages = []
    for start, end in itertools.pairwise([*(event.at for event in events), np.inf]):
        weights = lengths * (start <= times) * (times < end)
        if weights.any():
            stages.append(summed_up(loads, weights))
    return max(stages, key=lambda load: (load.dropped, load.utilisation), default=loads[-1])


def _loss_on_return(
    record: RunRecord, part: TrialPart, events: list[Event], curve: Curve, ignored: Flags | bool
) -> float | None:
    """Return the loss at the return, from the watch after the trial or from its timeline."""
    if "return_changes" in part.tables and part.facts.return_seconds is not None:
        returning = History(record.links, part.tables, prefix="return_", ignored=ignored).replay()
        return float(returning.area(part.facts.return_seconds).sum())
    if events[-1].action == RESTORE and record.links.state(after=events).is_intact:
        return float((curve.area(part.facts.dumped_until) - curve.area(events[-1].at)).sum())
    return None
