"""The traffic that an arm did not deliver, which is the measure that every finding goes by."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from analysis.arrays import Floats
from analysis.loss.sample import Basis, Sample
from analysis.loss.statistics import Bounds, Estimate, weighted_sum
from analysis.network.events import Kind
from analysis.results.measurements import Measurements

_HOURS_A_DAY = 24
_SECONDS_A_DAY = 86_400


@dataclass(frozen=True)
class OfKind:
    """The same figures for the failures of one kind alone."""

    kind: Kind
    failures: int
    per_failure: Estimate
    reduction: Estimate


@dataclass(frozen=True)
class Undelivered:
    """The estimates are in demand-seconds if there is traffic, and otherwise in path-seconds."""

    path_seconds: float  # in all trials, each for as long as it was watched
    demand_seconds: float | None
    per_failure: Estimate  # by weight under a mix, and in the same time for all arms
    reduction: Estimate  # of that, against the first arm
    basis: Basis | None  # of the reduction's interval
    compared_trials: int
    compared_failures: int
    by_kind: list[OfKind]  # empty if all failures are of one kind
    per_day: Estimate

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "Undelivered":
        losses = [trial.loss for trial in measured.trials[arm].values()]
        sample = measured.sample
        base = measured.undelivered(0)
        own = measured.undelivered(arm)
        gain = sample.reduction(base, own)
        is_paired = ~np.isnan(base + own)
        return cls(
            sum(loss.paths.undelivered for loss in losses),
            sum(loss.headline.undelivered for loss in losses) if measured.demand else None,
            _mean(sample, own),
            gain,
            sample.basis(base + own) if gain.interval else None,
            int(is_paired.sum()),
            int(is_paired.any(axis=1).sum()),
            _by_kind(measured, base, own),
            _in_a_day(measured, arm),
        )


def _mean(sample: Sample, values: Floats) -> Estimate:
    return Estimate() if np.isnan(values).all() else Estimate.of_loss(*sample.mean(values))


def _by_kind(measured: Measurements, base: Floats, own: Floats) -> list[OfKind]:
    record = measured.record
    found = []
    kinds = np.array([failure.kind for failure in record.failures])
    for kind in get_args(Kind):
        if 0 < (chosen := kinds == kind).sum() < len(kinds):
            share = float(chosen.mean())
            if record.is_mix:
                of_links = record.scenario.link_share
                share = of_links if kind == "links" else 1 - of_links
            sample = measured.sample.only(chosen, share)
            gain = sample.reduction(base[chosen], own[chosen])
            found.append(OfKind(kind, int(chosen.sum()), _mean(sample, own[chosen]), gain))
    return found


def _in_a_day(measured: Measurements, arm: int) -> Estimate:
    """Add a day at rest and what its failures lose beyond that."""
    rate = measured.failures_per_hour
    rest = measured.rest.get(arm)
    if rate is None or not (rest and rest.headline):
        return Estimate()
    terms = [(float(_SECONDS_A_DAY), rest.headline.undelivered)]
    if rate:
        usual = rest.headline.undelivered.value or 0.0
        beyond = measured.grid(
            arm, lambda t: t.loss.headline.undelivered - usual * t.loss.headline.duration
        )
        a_failure = _mean(measured.sample, beyond)
        terms.append((_HOURS_A_DAY * rate, a_failure))
    value, interval = weighted_sum(*terms)
    return Estimate(value, interval and Bounds(max(interval.low, 0.0), interval.high))
