"""What went wrong while an arm was measured."""

from dataclasses import dataclass, field
from itertools import starmap

from analysis.record.problems import Death
from analysis.record.storage import DamagedError
from analysis.results.arm.unrecovered import Unrecovered, unrecovered_trials
from analysis.results.measured_parts import most
from analysis.results.measurements import Measurements
from analysis.rules.table import Breach
from analysis.serial import MERGED

LASTING_LOOP = 1.0  # Seconds. Link-state protocols loop for a moment while their news spreads.


@dataclass(frozen=True)
class BrokenRule:
    trial: int
    breach: Breach = field(metadata=MERGED)


@dataclass(frozen=True)
class Doubts:
    failed_attempts: int
    failed_trials: list[int]
    not_recovered_trials: int
    unsettled_trials: int
    overloaded_trials: int
    max_dump_lateness: float | None
    problems: list[str]
    damaged_trials: list[int]
    unrecovered: list[Unrecovered]  # the first of those that did not recover
    looping_trials: int
    unrouted_boots: int
    deaths: list[Death]
    broken_rules: list[BrokenRule]

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "Doubts":
        trials = measured.trials[arm]
        problems = measured.record.problems(arm)
        failed = problems.failed_attempts
        facts = {number: trial.part.facts for number, trial in trials.items()}
        afterwards = [
            f"after trial {n}: {each.problem}" for n, each in facts.items() if each.problem
        ]
        damaged = measured.record.damaged(arm)
        return cls(
            len(failed),
            sorted(set(failed)),
            sum(trial.loss.repaired_at is None for trial in trials.values()),
            sum(not each.settled for each in facts.values()),
            sum(each.overloaded for each in facts.values()),
            most(each.dump_lateness for each in facts.values()),
            [*starmap(_describe, damaged.items()), *problems.problems, *afterwards],
            [number for number in damaged if number is not None],
            unrecovered_trials(measured, arm),
            sum(trial.loss.loop_seconds > LASTING_LOOP for trial in trials.values()),
            problems.unrouted_boots,
            [*problems.deaths, *(death for each in facts.values() for death in each.deaths)],
            [BrokenRule(n, breach) for n, trial in trials.items() for breach in trial.breaches],
        )


def _describe(trial: int | None, error: DamagedError) -> str:
    part = "its time at rest" if trial is None else f"trial {trial}"
    return (
        f"{part} is damaged and was left out ({error.path.name}: {error.reason}); the run's own "
        "command measures it again"
    )
