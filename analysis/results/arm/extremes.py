"""What an arm's mean hides: its longest outages, its worst failure, and the loss on return."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats
from analysis.results.measured_parts import MeasuredTrial
from analysis.results.measurements import Measurements


@dataclass(frozen=True)
class Extremes:
    # For how long a path stayed broken at a stretch, over the paths that broke.
    least_outage_seconds: float | None
    median_outage_seconds: float | None
    worst_outage_seconds: float | None
    worst_failure: str | None
    worst_failure_undelivered: float | None  # in the headline's unit, as a mean over its repeats
    return_path_seconds: float | None  # for all trials, by the mean of those that were watched
    return_trials: int

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "Extremes":
        trials = list(measured.trials[arm].values())
        returns = [t.loss.on_return for t in trials if t.loss.on_return is not None]
        on_return = sum(returns) * len(trials) / len(returns) if returns else None
        return cls(*_spells(trials), *_worst_failure(measured, arm), on_return, len(returns))


def spell_lengths(trials: list[MeasuredTrial]) -> tuple[Floats, Floats]:
    """Return how long paths stayed broken, and how many did, weighted by their failure."""
    paths = [trial.loss.spells[1] * (trial.failure.weight or 1) for trial in trials]
    lengths = [trial.loss.spells[0] for trial in trials]
    return np.concatenate([[], *lengths]), np.concatenate([[], *paths])


def _spells(trials: list[MeasuredTrial]) -> tuple[float | None, float | None, float | None]:
    if not trials:
        return None, None, None
    lengths, paths = spell_lengths(trials)
    if not len(lengths):
        return 0.0, 0.0, 0.0
    median = np.quantile(lengths, 0.5, weights=paths, method="inverted_cdf")
    return float(lengths.min()), float(median), float(lengths.max())


def _worst_failure(measured: Measurements, arm: int) -> tuple[str | None, float | None]:
    grid = measured.undelivered(arm)
    if not np.nansum(grid) > 0:
        return None, None
    means = np.nansum(grid, axis=1) / np.maximum((~np.isnan(grid)).sum(axis=1), 1)
    return measured.record.failures[int(means.argmax())].name, float(means.max())
