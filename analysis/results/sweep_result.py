"""The typed result of a sweep, with one finding for all of its values."""

import statistics
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from analysis.loss.statistics import Estimate, half_width
from analysis.phrases import amount, count, less_or_more, listing
from analysis.results.campaign_result import CampaignResult
from analysis.results.finding import renamed
from analysis.results.judge import judge, with_outcome
from analysis.results.model import RunResult
from analysis.serial import SUMMARY_FORMAT, UNSTORED, serial

Value = bool | int | float | str | None
Setting = dict[str, Value]  # The value of each key that is varied.


def spoken(value: Value) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def describe(setting: Mapping[str, Value]) -> str:
    return ", ".join(f"{key} = {spoken(value)}" for key, value in setting.items())


def labelled(setting: Setting, row: Mapping[Any, Any]) -> dict[str, Any]:
    """Put a column for each key before a row. It gives way if the row has one of that name."""
    return {f"scenario.{key}" if key in row else key: setting[key] for key in setting} | dict(row)


@dataclass(frozen=True)
class Gain:
    """An arm at one value. Over several maps it is their mean, with an interval for others."""

    setting: Setting = field(metadata=UNSTORED)
    name: str
    daemon: str = field(metadata=UNSTORED)
    policy: str = field(metadata=UNSTORED)
    is_baseline: bool = field(metadata=UNSTORED)
    undelivered_per_failure: Estimate
    undelivered_reduction: Estimate
    rest_undelivered_share: float | None
    control_packets_per_second: float | None
    packets_against_baseline: float | None = field(metadata=UNSTORED)

    @classmethod
    def of(cls, setting: Setting, runs: list[RunResult], number: int) -> "Gain":
        arms = [run.arms[number] for run in runs]
        packets = _mean([arm.cost.control_packets_per_second for arm in arms])
        usual = _mean([run.baseline.cost.control_packets_per_second for run in runs])
        return cls(
            setting,
            arms[0].name,
            arms[0].daemon,
            arms[0].policy,
            number == 0,
            _over_maps([arm.undelivered.per_failure for arm in arms], Estimate.of_loss),
            _over_maps([arm.undelivered.reduction for arm in arms], Estimate.of_reduction),
            _mean([arm.rest.rest_undelivered_share.value for arm in arms]),
            packets,
            packets / usual if packets and usual else None,
        )


def _over_maps(estimates: list[Estimate], made: Callable[[float, float], Estimate]) -> Estimate:
    known = [each for each in estimates if each.value is not None]
    if len(known) < 2:
        return known[0] if known else Estimate()
    values = [each.value or 0.0 for each in known]
    return made(statistics.fmean(values), half_width(values, 0.95))


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None


@dataclass(frozen=True)
class Step:
    """The run at one value, or pair of values."""

    setting: Setting
    folder: str
    result: RunResult | CampaignResult

    @property
    def is_campaign(self) -> bool:
        return isinstance(self.result, CampaignResult)

    @property
    def runs(self) -> dict[str, RunResult]:
        """Each map's result, by its folder."""
        if isinstance(self.result, RunResult):
            return {self.folder: self.result}
        return {f"{self.folder}/{folder}": run for folder, run in self.result.runs.items()}

    def gains(self, map_name: str | None = None) -> list[Gain]:
        runs = [run for run in self.runs.values() if map_name in (None, run.map)]
        arms = len(runs[0].arms) if runs else 0
        return [Gain.of(self.setting, runs, number) for number in range(arms)]


@dataclass(frozen=True)
class SweepResult:
    vary: dict[str, list[Value]]
    steps: list[Step]

    @cached_property
    def runs(self) -> dict[str, RunResult]:
        """Every single run by its folder, each named by its map and its values."""
        return {
            folder: renamed(run, f"{run.map} at {describe(step.setting)}")
            for step in self.steps
            for folder, run in step.runs.items()
        }

    @property
    def errors(self) -> dict[str, str]:
        return {
            f"{source} at {describe(step.setting)}": reason
            for step in self.steps
            if isinstance(step.result, CampaignResult)
            for source, reason in step.result.errors.items()
        }

    @property
    def first(self) -> RunResult:
        return next(iter(self.steps[0].runs.values()))

    @property
    def maps(self) -> list[str]:
        return list(dict.fromkeys(run.map for step in self.steps for run in step.runs.values()))

    @property
    def is_over_maps(self) -> bool:
        """Whether its gains are means over several maps."""
        return any(len(step.runs) > 1 for step in self.steps)

    @property
    def complete(self) -> bool:
        return all(step.result.complete for step in self.steps)

    @cached_property
    def gains(self) -> list[Gain]:
        return [gain for step in self.steps for gain in step.gains()]

    @property
    def compared(self) -> list[Gain]:
        found = (gain for gain in self.gains if not gain.is_baseline)
        return [gain for gain in found if gain.undelivered_reduction.value is not None]

    @property
    def baseline(self) -> str:
        names = {gain.name for gain in self.gains if gain.is_baseline}
        return names.pop() if len(names) == 1 else "the first arm"

    @property
    def warnings(self) -> list[str]:
        """State each once, with the runs that have it."""
        places: dict[str, list[str]] = {}
        for run in self.runs.values():
            for text in run.warnings:
                places.setdefault(text, []).append(run.map)
        return [f"{text} (on {listing(runs, most=1)})" for text, runs in places.items()]

    @property
    def condition(self) -> str:
        """The traffic, if an arm gains by it and it is not what is varied."""
        conditions = {run.condition_for(*run.arms) for run in self.runs.values()}
        return conditions.pop() if len(conditions) == 1 else ""

    @property
    def finding(self) -> str:
        return f"{self.verdict} {self.caveats}".strip()

    @property
    def caveats(self) -> str:
        """The part of the finding that the table `gains` does not hold."""
        return " ".join(self._of_harm())

    @property
    def verdict(self) -> str:
        runs = self.runs.values()
        how = listing(dict.fromkeys(run.how for run in runs))
        where = count(len(self.maps), "map") if self.maps[1:] else self.maps[0]
        opening = f"On {where}, {how}{self.condition}"
        opening += ", in the mean over the maps" * self.is_over_maps
        if self.compared:
            ranges = _ranges(self.compared, lambda g: g.undelivered_reduction, less_or_more)
            return f"{opening}, against {self.baseline}, {ranges}."
        if ranges := _ranges(self.gains, lambda g: g.undelivered_per_failure, amount):
            return f"{opening}, in {self.first.unit} to a failure, {ranges}."
        return f"{opening}, no trial has finished: there is no result."

    def serial(self) -> dict[str, Any]:
        def about(step: Step) -> dict[str, Any]:
            result = step.result
            return {"folder": step.folder, "complete": result.complete, "finding": result.finding}

        return {
            "format": SUMMARY_FORMAT,
            "vary": self.vary,
            "complete": self.complete,
            "runs": [labelled(step.setting, about(step)) for step in self.steps],
            "gains": [labelled(gain.setting, serial(gain)) for gain in self.gains],
            "errors": self.errors,
            "finding": self.finding,
            "warnings": self.warnings,
        }

    def _of_harm(self) -> Iterator[str]:
        harmed: dict[str, list[str]] = {}
        for run in self.runs.values():
            for arm in run.arms[1:]:
                if with_outcome(judge(run, arm), "worse"):
                    harmed.setdefault(arm.name, []).append(run.map)
        for name, places in harmed.items():
            yield f"But {name} does harm on {listing(places, most=2)}."
        if not self.complete:
            yield "Some of its runs are incomplete."


def _ranges(
    gains: list[Gain], figure: Callable[[Gain], Estimate], words: Callable[[float], str]
) -> str:
    """Say for each arm where the figure is least, and where it is greatest."""
    by_arm: dict[str, list[tuple[float, str]]] = {}
    for gain in gains:
        if (value := figure(gain).value) is not None:
            by_arm.setdefault(gain.name, []).append((value, describe(gain.setting)))
    clauses = []
    for name, found in by_arm.items():
        ends = (f"{words(value)} at {where}" for value, where in sorted({min(found), max(found)}))
        clauses.append(f"{name} lost {'between ' * (len(found) > 1)}{' and '.join(ends)}")
    return "; ".join(clauses)
