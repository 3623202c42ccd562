"""An arm's broken paths, which are one cause of undelivered traffic, and the paper's measure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.loss.sample import RatioOfSums
from analysis.loss.statistics import Bounds, Estimate
from analysis.loss.trial import Loss, TrialLoss
from analysis.results.measured_parts import MeasuredTrial
from analysis.results.measurements import Measurements


@dataclass(frozen=True)
class BrokenPaths:
    paths_broken: float
    unrepairable_pairs: int
    loss: float  # summed over the dumps
    loss_path_seconds: float
    through_failed_path_seconds: float
    no_route_path_seconds: float
    loop_path_seconds: float
    detection_path_seconds: float
    repair_path_seconds: float
    seconds_per_path: float | None
    demand_broken: float | None
    loss_demand_seconds: float | None
    paired_trials: int
    paired_failures: int
    paths_corrected: bool
    loss_reduction: Estimate
    path_seconds_reduction: Estimate
    demand_reduction: Estimate
    ci95_basis: str | None
    other_failures_ci95: Bounds | None

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "BrokenPaths":
        losses = [trial.loss for trial in measured.trials[arm].values()]
        at_first = sum(loss.paths.broken_at_first for loss in losses)
        seconds = sum(loss.paths.broken_seconds for loss in losses)
        causes = sum((loss.paths.by_cause for loss in losses), np.zeros(3))
        through_failed, no_route, loop = causes.tolist()
        unnoticed = sum(loss.unnoticed for loss in losses)
        by_demand = [loss.demand for loss in losses if loss.demand]
        paths = Pairs(measured, 0, arm)
        headline = Pairs(measured, 0, arm, by_demand=True) if measured.demand else paths
        return cls(
            paths_broken=at_first,
            unrepairable_pairs=sum(loss.unrepairable_pairs for loss in losses),
            loss=sum(float(loss.dumped.sum()) for loss in losses),
            loss_path_seconds=seconds,
            through_failed_path_seconds=through_failed,
            no_route_path_seconds=no_route,
            loop_path_seconds=loop,
            detection_path_seconds=unnoticed,
            repair_path_seconds=max(seconds - unnoticed, 0.0),
            # Where the map changes, the paths that the first event broke are not all.
            seconds_per_path=seconds / at_first
            if at_first and not measured.record.map_changes
            else None,
            demand_broken=sum(x.broken_at_first for x in by_demand) if measured.demand else None,
            loss_demand_seconds=sum(x.broken_seconds for x in by_demand)
            if measured.demand
            else None,
            paired_trials=len(headline.scales),
            paired_failures=headline.failures,
            paths_corrected=any(abs(scale - 1) > 1e-9 for scale in headline.scales.values()),
            loss_reduction=paths.reduction_in_dumps(),
            path_seconds_reduction=paths.reduction(),
            demand_reduction=headline.reduction() if measured.demand else Estimate(),
            ci95_basis=headline.basis(),
            other_failures_ci95=paths.interval_for_other_failures(),
        )


class Pairs:
    """The trials that two arms share, compared by their broken paths or else by those's demand.

    Other daemons choose differently among equal paths, so their trials are scaled to as many
    broken paths as the first arm's.
    """

    def __init__(
        self, measured: Measurements, base: int, arm: int, *, by_demand: bool = False
    ) -> None:
        self._measured = measured
        self._arms = (base, arm)
        self._by_demand = by_demand
        first, second = (measured.trials[each] for each in self._arms)
        are_ours = all(map(measured.record.runs_only_ours, (0, arm)))
        self._corrects = measured.booted_apart(base, arm) and not are_ours
        scales = {n: self._scale(first[n], second[n]) for n in second if n in first}
        self.scales = {number: scale for number, scale in scales.items() if scale is not None}
        seconds = self.values(lambda loss: self._weighed(loss).broken_seconds)
        self.failures = len(seconds[0])
        self._ratio = RatioOfSums.of(*seconds, measured.sample.noise_repeats)

    def values(self, figure: Callable[[TrialLoss], float]) -> tuple[Floats, Floats]:
        """Return both arms' figures, by failure and repeat; NaN where the pair is missing."""
        measured = self._measured
        base, arm = self._arms
        scales = measured.grid(arm, lambda trial: self.scales.get(trial.number, np.nan))
        first, second = (measured.grid(each, lambda t: figure(t.loss)) for each in (base, arm))
        tried = ~np.isnan(scales).all(axis=1)
        return np.where(np.isnan(scales), np.nan, first)[tried], (second * scales)[tried]

    def totals(self, figure: Callable[[TrialLoss], float]) -> tuple[float, float]:
        base, arm = self.values(figure)
        return float(np.nansum(base)), float(np.nansum(arm))

    def reduction(self) -> Estimate:
        return self._ratio.reduction(self._ratio.margin)

    def reduction_in_dumps(self) -> Estimate:
        ratio = RatioOfSums.of(*self.values(lambda loss: float(loss.dumped.sum())))
        gain, interval = ratio.reduction(ratio.for_other_failures)
        if gain is not None and self.basis() == "repeats":
            # Dumps only round the path-seconds, so both reductions have the same long-run value.
            interval = Bounds(gain, gain)
        return Estimate(gain, _spanning(interval, self.reduction().interval))

    def interval_for_other_failures(self) -> Bounds | None:
        for_others = self._ratio.reduction(self._ratio.for_other_failures)
        return _spanning(for_others.interval, self.reduction().interval)

    def basis(self) -> str | None:
        if not self.reduction().interval:
            return None
        return "failures" if self._ratio.for_these_failures is None else "repeats"

    def _weighed(self, loss: TrialLoss) -> Loss:
        return loss.headline if self._by_demand else loss.paths

    def _scale(self, base: MeasuredTrial, own: MeasuredTrial) -> float | None:
        """Return what makes the arm break as many paths as the baseline; None if nothing can."""
        targets = {(event.routers, event.links) for event in own.failure.events}
        # Paths are counted at the first event, which says nothing of other routers' failures.
        if not self._corrects or own.failure.alters_map or len(targets) > 1:
            return 1.0
        first, second = (self._weighed(each.loss).broken_at_first for each in (base, own))
        return first / second if first and second else None if first or second else 1.0


def _spanning(first: Bounds | None, second: Bounds | None) -> Bounds | None:
    if first is None or second is None:
        return None
    return Bounds(min(first.low, second.low), max(first.high, second.high))
