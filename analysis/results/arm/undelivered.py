"""The traffic that an arm did not deliver, which is the measure that every finding goes by."""

from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from analysis.arrays import Floats
from analysis.loss.sample import Basis
from analysis.loss.statistics import Estimate, weighted_sum
from analysis.network.events import Kind
from analysis.results.measurements import Measurements
from analysis.serial import UNSTORED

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
    per_failure: Estimate  # what it adds to the loss at rest; by weight under a mix
    reduction: Estimate  # of that, against the first arm
    basis: Basis | None  # of the reduction's interval
    compared_trials: int
    compared_failures: int
    by_kind: list[OfKind]  # empty if all failures are of one kind
    per_day: Estimate
    share_once_repaired: Estimate  # Of all traffic, for as long as the failure lasts.
    excess_once_repaired: Estimate = field(metadata=UNSTORED)  # That less the first arm's.

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "Undelivered":
        losses = [trial.loss for trial in measured.trials[arm].values()]
        sample = measured.sample
        base = measured.undelivered(0)
        own = measured.undelivered(arm)
        gain = sample.reduction(base, own)
        is_paired = ~np.isnan(base + own)
        per_failure = sample.estimate(own)
        repaired = measured.undelivered_once_repaired(arm)
        return cls(
            sum(loss.paths.undelivered for loss in losses),
            sum(loss.headline.undelivered for loss in losses) if measured.demand else None,
            per_failure,
            gain,
            sample.basis(base + own) if gain.interval else None,
            int(is_paired.sum()),
            int(is_paired.any(axis=1).sum()),
            _by_kind(measured, base, own),
            _in_a_day(measured, arm, per_failure),
            sample.share(repaired).at_least_zero(),
            sample.share(repaired - measured.undelivered_once_repaired(0)),
        )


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
            found.append(OfKind(kind, int(chosen.sum()), sample.estimate(own[chosen]), gain))
    return found


def _in_a_day(measured: Measurements, arm: int, per_failure: Estimate) -> Estimate:
    """Add a day at rest and what its failures lose beyond that."""
    rate = measured.failures_per_hour
    rest = measured.rest.get(arm)
    if rate is None or not (rest and rest.headline):
        return Estimate()
    terms = [(_SECONDS_A_DAY * rest.headline.traffic, rest.headline.share)]
    if rate:
        terms.append((_HOURS_A_DAY * rate, per_failure))
    return weighted_sum(*terms).at_least_zero()
