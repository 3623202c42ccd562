"""Undelivered traffic against control traffic, over the runs of a sweep of hello intervals."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, get_args

from analysis.loss.sample import RatioOfSums
from analysis.loss.statistics import Estimate
from analysis.phrases import amount
from analysis.record import storage
from analysis.record.manifest import MANIFEST
from analysis.record.run_record import RunRecord
from analysis.record.scenario import StoredScenario
from analysis.record.stored import Stored
from analysis.results.arm.result import ArmResult
from analysis.results.measurements import Measurements
from analysis.results.model import RunResult
from analysis.results.wording.warnings import warnings
from analysis.serial import SUMMARY_FORMAT, UNSTORED, serial

FORMAT = 1
INDEX = "frontier.json"
Cost = Literal["packets", "bytes"]
COSTS: tuple[Cost, ...] = get_args(Cost)
_SAME_COST = 1.05  # costs this close count as equal


class _Index(Stored):
    map: str
    scenario: StoredScenario
    failures_per_hour: float
    runs: list[str]


@dataclass(frozen=True)
class Point:
    """One arm at one hello interval."""

    name: str
    daemon: str
    policy: str
    hello: float
    update_seconds: float | None
    trials: int
    not_recovered_trials: int
    folder: str
    undelivered_per_failure: Estimate
    undelivered_per_day: Estimate
    rest_undelivered_share: Estimate
    seconds_per_path: Estimate
    control_packets_per_second: float
    packets_per_repair: float
    total_packets_per_second: float
    control_bytes_per_second: float
    bytes_per_repair: float
    total_bytes_per_second: float
    like: str = field(metadata=UNSTORED)
    best_for_packets: bool = False
    best_for_bytes: bool = False

    def cost(self, kind: Cost) -> float:
        return self.total_packets_per_second if kind == "packets" else self.total_bytes_per_second

    def is_best_for(self, kind: Cost) -> bool:
        return self.best_for_packets if kind == "packets" else self.best_for_bytes


@dataclass(frozen=True)
class Frontier:
    map: str
    backend: str
    clock: str
    failed: str
    unit: str
    failures_per_hour: float
    complete: bool
    points: list[Point]
    warnings: list[str]
    condition: str = field(default="", metadata=UNSTORED)  # The traffic, if an arm gains by it.

    @property
    def period(self) -> str:
        """What `loss` is the loss of."""
        return "a day" if self.failures_per_hour else "a failure"

    def loss(self, point: Point) -> Estimate:
        """Return the undelivered traffic by which points are judged."""
        return (
            point.undelivered_per_day if self.failures_per_hour else point.undelivered_per_failure
        )

    @property
    def finding(self) -> str:
        how = "emulated" if self.backend == "mininet" else "simulated"
        if not self.points:
            return f"On {self.map} no {how} trial has finished yet: there is no result."
        if not any(self.loss(point).value for point in self.points):
            return f"On {self.map}, {how}, no traffic was lost that could be rerouted."
        packets, octets = map(self._choices, COSTS)
        text = (
            f"On {self.map}, {how}{self.condition}, in undelivered traffic {self.period}, the "
            f"least is lost by {packets}; and by {octets}."
        )
        if any(point.not_recovered_trials for point in self.points):
            text += " Some trials had not recovered at the time-out, so their loss is only a bound."
        return text

    def serial(self) -> dict[str, Any]:
        return {"format": SUMMARY_FORMAT} | serial(self) | {"finding": self.finding}

    def with_best_marked(self) -> "Frontier":
        marked = [
            replace(
                p,
                best_for_packets=self._is_best(p, "packets"),
                best_for_bytes=self._is_best(p, "bytes"),
            )
            for p in self.points
        ]
        return replace(self, points=marked)

    def _is_best(self, point: Point, kind: Cost) -> bool:
        as_cheap = (p for p in self.points if p.cost(kind) <= _SAME_COST * point.cost(kind))
        return all((self.loss(p).value or 0) >= (self.loss(point).value or 0) for p in as_cheap)

    def _choices(self, kind: Cost) -> str:
        """Name the best arm at the smallest budget, and each that takes over at a larger one."""
        best = sorted((p for p in self.points if p.is_best_for(kind)), key=lambda p: p.cost(kind))
        turns = [p for n, p in enumerate(best) if not n or p.name != best[n - 1].name]
        if len(turns) == 1:
            return f"{turns[0].name} at every budget of {kind}"
        return ", then ".join(
            f"{p.name} from {amount(p.cost(kind))} {kind} a second" for p in turns
        )


def read_index(folder: Path) -> dict[str, Any]:
    return storage.read_index(folder / INDEX, FORMAT, "runs")


def read_frontier(folder: Path) -> Frontier:
    index = _Index.of(read_index(folder), folder / INDEX)
    runs = []
    doubts = []
    rate = index.failures_per_hour
    points: list[Point] = []
    for name in (f"runs/{name}" for name in index.runs):
        if (folder / name / MANIFEST).exists():
            record = RunRecord(folder / name)
            measured = Measurements(record, record.demand, rate)
            hello = record.scenario.timers.hello
            runs.append(run := RunResult.of(measured))
            arms = enumerate(run.arms)
            points += filter(None, (_point(measured, n, arm, name) for n, arm in arms))
            doubts += [f"at {hello:g} s, {text}" for text in warnings(run, at_equal_cost=False)]
    return Frontier(
        index.map,
        index.scenario.backend,
        index.scenario.clock_in_use,
        runs[0].failed if runs else "",
        runs[0].unit if runs else "",
        rate,
        len(runs) == len(index.runs) and all(run.complete for run in runs),
        points,
        doubts,
        runs[0].condition_for(*runs[0].arms) if runs else "",
    ).with_best_marked()


def _point(measured: Measurements, number: int, arm: ArmResult, folder: str) -> Point | None:
    cost = arm.cost
    a_second = (measured.failures_per_hour or 0) / 3600

    def in_all(at_rest: float | None, repairs: float | None) -> tuple[float, float, float]:
        a_repair = (repairs or 0) / arm.trials
        return at_rest or 0, a_repair, (at_rest or 0) + a_repair * a_second

    if cost.repair_control_bytes is None:
        return None
    return Point(
        arm.name,
        arm.daemon,
        arm.policy,
        measured.record.scenario.timers.hello,
        cost.update_seconds,
        arm.trials,
        arm.doubts.not_recovered_trials,
        folder,
        arm.undelivered.per_failure,
        arm.undelivered.per_day,
        arm.rest.rest_undelivered_share,
        _seconds_per_path(measured, number, arm.broken.seconds_per_path),
        *in_all(cost.control_packets_per_second, cost.repair_control_packets),
        *in_all(cost.control_bytes_per_second, cost.repair_control_bytes),
        arm.like,
    )


def _seconds_per_path(measured: Measurements, arm: int, value: float | None) -> Estimate:
    """Treat the seconds a path as a ratio of path-seconds to paths, as a reduction is a ratio."""
    if value is None:
        return Estimate()
    paths = measured.grid(arm, lambda trial: trial.loss.paths.broken_at_first)
    seconds = measured.grid(arm, lambda trial: trial.loss.paths.broken_seconds)
    return Estimate.of_loss(value, RatioOfSums.of(paths, seconds, paths.shape[1]).margin)
