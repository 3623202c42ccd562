"""The typed result of a run on several maps, with one finding for all of them."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

from agents.policies.budget import BUDGET_TOLERANCE
from analysis.loss.statistics import Estimate, half_width
from analysis.network.events import Kind
from analysis.phrases import count, less_or_more, listing
from analysis.results.model import RunResult
from analysis.serial import SUMMARY_FORMAT, serial


@dataclass(frozen=True)
class OverMaps:
    """How one arm's reduction of undelivered traffic is spread over the maps that lost any."""

    name: str
    kind: Kind | None  # of the failures, or None for all together
    maps: int
    mean_reduction: Estimate  # its interval is for other maps like these
    median: float
    least: float
    greatest: float
    worst_map: str
    clearly_better: int
    clearly_worse: int

    @classmethod
    def of(cls, runs: list[RunResult], arm: int, kind: Kind | None) -> "OverMaps | None":
        found = [(run.map, _reduction(run, arm, kind)) for run in runs]
        gains = sorted((gain.value, name) for name, gain in found if gain.value is not None)
        if not gains:
            return None
        values = [gain for gain, _ in gains]
        margin = half_width(values, 0.95) if len(values) > 1 else None
        return cls(
            runs[0].arms[arm].name,
            kind,
            len(values),
            Estimate.of_reduction(statistics.fmean(values), margin),
            statistics.median(values),
            values[0],
            values[-1],
            gains[0][1],
            sum(gain.is_surely_positive for _, gain in found),
            sum(gain.is_surely_negative for _, gain in found),
        )


def _reduction(run: RunResult, arm: int, kind: Kind | None) -> Estimate:
    undelivered = run.arms[arm].undelivered
    if kind is None or run.kinds == [kind]:
        return undelivered.reduction
    return next((each.reduction for each in undelivered.by_kind if each.kind == kind), Estimate())


@dataclass(frozen=True)
class CampaignResult:
    runs: dict[str, RunResult]  # by folder
    errors: dict[str, str]

    @property
    def complete(self) -> bool:
        return not self.errors and all(run.complete for run in self.runs.values())

    @property
    def first(self) -> RunResult:
        """Any one of the runs, for what they have in common, such as their arms' names."""
        return next(iter(self.runs.values()))

    @property
    def overall(self) -> list[OverMaps]:
        """Each compared arm over all failures, and if they are of several kinds, over each."""
        runs = list(self.runs.values())
        kinds = [kind for kind in get_args(Kind) if any(kind in run.kinds for run in runs)]
        return [
            spread
            for arm in range(1, len(self.first.arms))
            for kind in (None, *(kinds if len(kinds) > 1 else ()))
            if (spread := OverMaps.of(runs, arm, kind))
        ]

    @property
    def verdict(self) -> str:
        base = self.first.baseline.name
        maps = count(len(self.runs), f"{self.first.how} map")
        clauses = [
            f"{each.name} lost {less_or_more(each.median)} than {base} on the median map "
            f"({each.least:z.1%} to {each.greatest:z.1%} over {count(each.maps, 'map')})"
            for each in self.overall
            if each.kind is None
        ]
        if not clauses:
            return f"Over {maps}, there is nothing to compare {base} with."
        condition = self.first.condition_for(*self.first.arms)
        return f"Over {maps}{condition}, in undelivered traffic, {'; '.join(clauses)}."

    @property
    def finding(self) -> str:
        return " ".join(filter(None, [self.verdict, *self._of_kinds(), self.caveats]))

    @property
    def caveats(self) -> str:
        """The part of the finding that the table `overall` does not hold."""
        return " ".join([*self._of_harm(), *self._of_maps()])

    @property
    def warnings(self) -> list[str]:
        return [f"{run.map}, {text}" for run in self.runs.values() for text in run.warnings]

    def serial(self) -> dict[str, Any]:
        return {
            "format": SUMMARY_FORMAT,
            "backend": self.first.backend,
            "clock": self.first.clock,
            "complete": self.complete,
            "maps": [serial(run) | {"folder": folder} for folder, run in self.runs.items()],
            "errors": self.errors,
            "overall": [*map(serial, self.overall)],
            "finding": self.finding,
            "warnings": self.warnings,
        }

    def _of_kinds(self) -> Iterator[str]:
        overall = self.overall
        for name in (arm.name for arm in self.first.arms):
            own = (x for x in overall if x.name == name and x.kind)
            if kinds := listing(f"{less_or_more(x.median)} on {x.kind}" for x in own):
                yield f"Taken apart, {name} lost {kinds}."

    def _of_harm(self) -> Iterator[str]:
        runs = self.runs.values()
        overall = self.overall
        for number, name in enumerate(arm.name for arm in self.first.arms):
            own = [x for x in overall if x.name == name]
            arms = [run.arms[number] for run in runs]
            worse = {f"on {x.kind}" if x.kind else "overall": x.clearly_worse for x in own}
            worse["at rest"] = sum(
                run.arms[number].rest.is_clearly_worse_than(run.baseline.rest) for run in runs
            )
            where = listing(f"{how} ({count(n, 'map')})" for how, n in worse.items() if n)
            faults = [f"is clearly worse {where}"] if where else []
            if n := sum((arm.cost.hello_budget_excess or 0) > BUDGET_TOLERANCE for arm in arms):
                faults.append(f"sent more hellos than the budget on {count(n, 'map')}")
            if n := sum(bool(arm.doubts.not_recovered_trials) for arm in arms):
                faults.append(f"met the time-out on {count(n, 'map')}, where its loss is a bound")
            if faults:
                yield f"But {name} {listing(faults)}."

    def _of_maps(self) -> Iterator[str]:
        runs = [run for run in self.runs.values() if run.complete]
        if trees := sum(run.cannot_reroute for run in runs):
            yield f"On {count(trees, 'map')} nothing can be rerouted."
        unharmed = [
            r for r in runs if not (r.cannot_reroute or r.baseline.undelivered.path_seconds)
        ]
        if unharmed:
            yield f"On {count(len(unharmed), 'map')} no chosen failure lost any traffic."
        if self.errors:
            yield f"{count(len(self.errors), 'more map')} could not be run."
