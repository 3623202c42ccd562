"""Compares an arm with the baseline over the trials that both finished."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.loss.statistics import PILOT_REPEATS, around, margin_of_one_repeat, reduction
from analysis.record.run_record import RunRecord

Rows = Mapping[int, Mapping[str, Any]]  # an arm's figures by trial number


class Pairs:
    """The trials that an arm and the baseline share, compared by paths or else by demand."""

    def __init__(
        self, record: RunRecord, arm: int, base: Rows, rows: Rows, *, by_demand: bool = False
    ) -> None:
        self._record, self._base, self._rows = record, base, rows
        self._lost = "loss_demand_seconds" if by_demand else "loss_path_seconds"
        self._broken = "demand_broken" if by_demand else "paths_broken"
        shared = [number for number in rows if number in base]
        # A run stored by release 1d90828 has no boots, and keeps the figures that it had.
        self._booted_apart = all(
            side[n]["boot"] == n // len(record.failures) for side in (base, rows) for n in shared
        )
        self._corrects = self._booted_apart and not all(record.arms[0].ours + record.arms[arm].ours)
        self._scales = {n: scale for n in shared if (scale := self._scale(n)) is not None}

    def values(self, key: str) -> tuple[Floats, Floats]:
        """Return both arms' figures, by failure and repeat; NaN where the pair is missing."""
        failures = len(self._record.failures)
        grid = np.full((2, failures, len(self._record.trials) // max(failures, 1)), np.nan)
        for n, scale in self._scales.items():
            grid[:, n % failures, n // failures] = self._base[n][key], self._rows[n][key] * scale
        tried = ~np.isnan(grid[0]).all(axis=1)
        return grid[0, tried], grid[1, tried]

    def totals(self, key: str) -> tuple[float, float]:
        base, arm = self.values(key)
        return float(np.nansum(base)), float(np.nansum(arm))

    def figures(self) -> dict[str, Any]:
        """Return the reductions and their intervals, as fields of the arm's summary."""
        exact, for_others = self._across_failures(self._lost)
        sampled, sampled_interval = self._across_failures("loss")
        interval, margin = for_others, self._margin_of_one_repeat()
        if exact is not None and margin is not None:
            repeats = len(self._scales) / len(self.values("loss")[0])
            interval = around(exact, margin / math.sqrt(repeats))
            # Dumps only round the path-seconds, so both reductions have the same long-run value.
            sampled_interval = None if sampled is None else [sampled, sampled]
        return {
            "paired_trials": len(self._scales),
            "paired_failures": len(self.values("loss")[0]),
            "paths_corrected": any(abs(scale - 1) > 1e-9 for scale in self._scales.values()),
            "loss_reduction": sampled,
            "ci95": _spanning(sampled_interval, interval),
            "path_seconds_reduction": exact,
            "path_seconds_ci95": interval,
            "ci95_basis": interval and ("failures" if margin is None else "repeats"),
            "other_failures_ci95": _spanning(for_others, interval),
        }

    def demand_figures(self) -> dict[str, Any]:
        """Return the reduction by demand, and the fields that say what it rests on."""
        figures = self.figures()
        basis = "paired_trials", "paired_failures", "paths_corrected", "ci95_basis"
        own = {f"demand_{key}": figures[f"path_seconds_{key}"] for key in ("reduction", "ci95")}
        return own | {key: figures[key] for key in basis}

    def repeats_for(self, wanted: float) -> int:
        margin = self._margin_of_one_repeat()
        return 0 if margin is None else math.ceil((margin / wanted) ** 2)

    def _scale(self, number: int) -> float | None:
        """Return what makes the arm break as many paths as the baseline; None if nothing can."""
        failure = self._record.failures[self._record.trials[number].failure]
        # Paths are counted at the first event, which says nothing of other routers' failures.
        if (
            not self._corrects
            or failure.alters_map
            or len({(e.routers, e.links) for e in failure.events}) > 1
        ):
            return 1.0
        base, own = (side[number][self._broken] for side in (self._base, self._rows))
        return base / own if base and own else None if base or own else 1.0

    def _across_failures(self, key: str) -> tuple[float | None, list[float] | None]:
        base, arm = (np.nansum(side, axis=1).tolist() for side in self.values(key))
        return reduction(base, arm)

    def _margin_of_one_repeat(self) -> float | None:
        base, arm = self.values(self._lost)
        if not (self._booted_apart and len(base)):
            return None
        whole = np.flatnonzero(~np.isnan(base).any(axis=0))
        # Stein's rule: the repeats that were added for a margin are not asked what the noise is.
        if self._record.scenario.get("margin"):
            whole = whole[whole < max(self._record.scenario["repeats"], PILOT_REPEATS)]
        return margin_of_one_repeat(base[:, whole], arm[:, whole])


def _spanning(first: list[float] | None, second: list[float] | None) -> list[float] | None:
    if first is None or second is None:
        return None
    return [min(first[0], second[0]), max(first[1], second[1])]
