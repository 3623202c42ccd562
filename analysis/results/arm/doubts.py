"""What went wrong while an arm was measured."""

from dataclasses import dataclass

from analysis.results.arm.unrecovered import Unrecovered, unrecovered_trials
from analysis.results.measurements import Measurements, most


@dataclass(frozen=True)
class Doubts:
    failed_attempts: int
    failed_trials: list[int]
    not_recovered_trials: int
    unsettled_trials: int
    overloaded_trials: int
    max_dump_lateness: float | None
    problems: list[str]
    unrecovered: list[Unrecovered]  # the first of those that did not recover

    @classmethod
    def of(cls, measured: Measurements, arm: int) -> "Doubts":
        trials = measured.trials[arm]
        failed = measured.record.failed_attempts(arm)
        metas = {number: trial.part.meta for number, trial in trials.items()}
        afterwards = [
            f"after trial {n}: {m['problem']}" for n, m in metas.items() if "problem" in m
        ]
        return cls(
            len(failed),
            sorted(set(failed)),
            sum(trial.loss.repaired_at is None for trial in trials.values()),
            sum(not meta["settled"] for meta in metas.values()),
            sum(meta["overloaded"] for meta in metas.values()),
            most(meta["dump_lateness"] for meta in metas.values()),
            measured.record.problems(arm) + afterwards,
            unrecovered_trials(measured, arm),
        )
