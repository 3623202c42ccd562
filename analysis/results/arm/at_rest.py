"""What an arm loses while nothing fails, and what its routes are like then."""

from dataclasses import dataclass, field

import numpy as np

from analysis.loss.at_rest import RestLoss
from analysis.loss.statistics import Estimate, weighted_sum
from analysis.loss.trial import Loss
from analysis.results.measurements import Measurements

NOTEWORTHY = 0.05  # Of the baseline's loss. One boot's window does not bear a finer difference.
_HOUR = 3600
_HOURS_A_DAY = 24
_FEW_CHANGES = 10  # One false alarm may move so many routes.


@dataclass(frozen=True)
class AtRest:
    window_seconds: float | None = None
    rest_undelivered_share: Estimate = field(default_factory=Estimate)
    # These count broken paths alone.
    rest_path_seconds_per_hour: float | None = None
    expected_path_seconds_per_day: float | None = None
    rest_demand_seconds_per_hour: float | None = None
    expected_demand_seconds_per_day: float | None = None
    rest_route_changes_per_hour: float | None = None
    rest_stretch: float | None = None
    rest_missing_routes: int | None = None  # To further prefixes, throughout the window.

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "AtRest":
        if not (rest := measured.rest.get(arm)):
            return cls()
        window = rest.part.facts.window
        loss = rest.headline
        trials = [trial.loss for trial in measured.trials[arm].values()]
        seconds = [trial.dumped_until for trial in trials]
        rate = measured.failures_per_hour
        return cls(
            window,
            loss.share if loss else Estimate(),
            *_broken(rest.paths, [trial.paths for trial in trials], seconds, rate),
            *_broken(rest.demand, [trial.headline for trial in trials], seconds, rate),
            rest.routes.changes * _HOUR / window if loss else None,
            rest.routes.stretch,
            rest.routes.missing,
        )

    def excess_over(self, other: "AtRest", allowed: float = NOTEWORTHY) -> Estimate:
        """Return the share of all traffic that it loses beyond the other's loss and that margin."""
        own = self.rest_undelivered_share
        return weighted_sum((1, own), (-1 - allowed, other.rest_undelivered_share))

    def is_clearly_worse_than(self, baseline: "AtRest") -> bool:
        return self.excess_over(baseline).is_surely_positive

    def is_restless_beside(self, baseline: "AtRest") -> bool:
        """Whether its routes change over twice as often, and more than one mishap explains."""
        own = self.rest_route_changes_per_hour or 0.0
        seen = own * (self.window_seconds or 0.0) / _HOUR
        return seen > _FEW_CHANGES and own > 2 * (baseline.rest_route_changes_per_hour or 0.0)


def _broken(
    rest: RestLoss | None, trials: list[Loss], seconds: list[float], failures_per_hour: float | None
) -> tuple[float | None, float | None]:
    """Give the broken paths' loss in an hour at rest, and in a day with failures.

    A trial also saw the routes that flap at rest, and those must not count twice. It did not count
    the paths over a link in an outage.
    """
    if not rest:
        return None, None
    an_hour = rest.broken * _HOUR
    if failures_per_hour is None or (failures_per_hour and not trials):
        return an_hour, None
    net = [t.broken_seconds - rest.flapping * s for t, s in zip(trials, seconds, strict=True)]
    a_failure = max(float(np.mean(net or 0.0)), 0.0)
    return an_hour, _HOURS_A_DAY * (an_hour + failures_per_hour * a_failure)
