"""Two runs side by side."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.loss.sample import RatioOfSums, Sample
from analysis.loss.statistics import Estimate
from analysis.loss.trial import Loss
from analysis.network.events import Failure
from analysis.record.run_record import RunRecord
from analysis.results.measured_parts import MeasuredTrial
from analysis.results.measurements import Measurements
from analysis.results.model import RunResult
from analysis.results.run import Results, measurements_of
from analysis.serial import serial

Trials = list[list[MeasuredTrial]]  # by failure


@dataclass(frozen=True)
class Match:
    """An arm of each run, over the failures that both have tried."""

    first: str
    second: str
    failures: int
    unit: str
    first_undelivered: float | None  # to a failure, in the same time for both
    second_undelivered: float | None
    undelivered_reduction: Estimate
    # The same for broken paths alone, as sums over the failures.
    first_path_seconds: float
    second_path_seconds: float
    loss_reduction: Estimate


@dataclass(frozen=True)
class Comparison:
    runs: list[tuple[str, RunResult]]  # each with its folder
    same_map: bool
    matches: list[Match]
    warnings: list[str]

    def serial(self) -> dict[str, Any]:
        return {
            "runs": [serial(run) | {"folder": folder} for folder, run in self.runs],
            "same_map": self.same_map,
            "matches": [*map(serial, self.matches)],
            "warnings": self.warnings,
        }


def compare(first: str | Path, second: str | Path) -> Comparison:
    """Set two runs side by side, and if they are on one map, compare the failures that they share.

    Arms are matched by name, or in order if the runs have no name in common.

    Args:
        first: A folder that `run` wrote for one map.
        second: Another, whose loss is compared with the first's.

    Returns:
        Its `matches` have each pair of arms, and `serial()` is what `loadmesh compare` prints.

    >>> import loadmesh
    >>> for name in ("uniform", "best"):
    ...     scenario = loadmesh.Scenario(maps="ring:5", backend="sim", policies=name)
    ...     _ = loadmesh.run(scenario, name, report=False)
    >>> loadmesh.compare("uniform", "best").matches[0].undelivered_reduction.is_surely_positive
    True
    """
    both = Results(first), Results(second)
    runs = [(str(each.record.folder), each.result) for each in both]
    warnings = [f"{folder}, {text}" for folder, run in runs for text in run.warnings]
    if both[0].record.topology.shape != both[1].record.topology.shape:
        warnings.append("the runs are on different maps, so their failures cannot be paired")
        return Comparison(runs, False, [], warnings)
    one, other = map(measurements_of, both)
    names = [[arm.name for arm in each.record.arms] for each in both]
    pairs = [(n, names[1].index(name)) for n, name in enumerate(names[0]) if name in names[1]]
    pairs = pairs or [(number, number) for number in range(min(map(len, names)))]
    if (one.record.is_mix or other.record.is_mix) and not _same_mix(one.record, other.record):
        warnings.append(
            "the runs have not drawn the same mix, so the failures that they share count alike "
            "and do not stand for it; give both the same --failures, --link-share and --seed"
        )
    if (one.demand or other.demand) and not _same_traffic(one, other):
        warnings.append("the runs have not the same traffic, so all paths count alike")
    if both[0].result.test_traffic != both[1].result.test_traffic:
        warnings += [
            f"{folder} ran {run.test_traffic}, which {arm.name} watches"
            for folder, run in runs
            for arm in run.arms
            if arm.watches_traffic
        ]
    return Comparison(runs, True, [_match(one, a, other, b) for a, b in pairs], warnings)


def _same_mix(first: RunRecord, second: RunRecord) -> bool:
    drawn = [{each.name: each.weight for each in run.failures} for run in (first, second)]
    return drawn[0] == drawn[1]


def _same_traffic(first: Measurements, second: Measurements) -> bool:
    if not (first.demand and second.demand):
        return False
    return np.array_equal(first.demand.sent, second.demand.sent)


def _match(first: Measurements, first_arm: int, second: Measurements, second_arm: int) -> Match:
    tried = _by_failure(first, first_arm), _by_failure(second, second_arm)
    shared = [name for name in tried[0] if name in tried[1]]
    sides = [[each[name] for name in shared] for each in tried]
    broken = [[np.mean([t.loss.paths.broken_seconds for t in ts]) for ts in s] for s in sides]
    by_demand = _same_traffic(first, second)
    failures = [trials[0].failure for trials in sides[0]]
    sample = _sample(failures, is_weighted=_same_mix(first.record, second.record))
    is_probed = all(_loss(t, by_demand).probed for side in sides for ts in side for t in ts)
    by_packets = is_probed and (first.goes_by_packets or second.goes_by_packets)
    base, other = _undelivered(*sides, by_demand=by_demand, by_packets=by_packets)
    ratio = RatioOfSums.of(*np.array(broken).reshape(2, -1, 1))
    return Match(
        first.record.arms[first_arm].name,
        second.record.arms[second_arm].name,
        len(shared),
        "demand-seconds" if by_demand else "path-seconds",
        sample.mean(base)[0] if shared else None,
        sample.mean(other)[0] if shared else None,
        sample.reduction(base, other),
        float(sum(broken[0])),
        float(sum(broken[1])),
        ratio.reduction(ratio.margin),
    )


def _by_failure(measured: Measurements, arm: int) -> dict[str, list[MeasuredTrial]]:
    found: dict[str, list[MeasuredTrial]] = {}
    for trial in measured.trials[arm].values():
        found.setdefault(trial.failure.name, []).append(trial)
    return found


def _sample(failures: list[Failure], *, is_weighted: bool) -> Sample:
    # Two runs do not pair their repeats, so the differences between failures stand in for noise.
    sample = Sample.of_equals(len(failures))
    weights = [each.weight for each in failures if each.weight]
    return replace(sample, weights=np.array(weights)) if is_weighted and weights else sample


def _loss(trial: MeasuredTrial, by_demand: bool) -> Loss:
    return trial.loss.headline if by_demand else trial.loss.paths


def _undelivered(
    first: Trials, second: Trials, *, by_demand: bool, by_packets: bool
) -> tuple[Floats, Floats]:
    """Return each side's mean loss to each failure, in as much time as its slowest trial took."""
    means = np.zeros((2, len(first), 1))
    for failure, sides in enumerate(zip(first, second, strict=True)):
        span = max(trial.loss.over_at for trials in sides for trial in trials)
        for side, trials in enumerate(sides):
            losses = [_loss(trial, by_demand) for trial in trials]
            added = [x.added_by_packets if by_packets else x.added_in(span) for x in losses]
            means[side, failure] = np.mean(added)
    return means[0], means[1]
