"""The regression gate: does any arm surely do more harm than the first?"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from analysis.phrases import count
from analysis.results.arm.result import ArmResult
from analysis.results.finding import describe_blind_spots
from analysis.results.judge import Ruling, judge, with_outcome
from analysis.results.model import RunResult
from analysis.results.opening import AnyResults
from analysis.results.wording.unrecovered import explain
from analysis.serial import serial
from topologies import InputError

Verdict = Literal["worse", "not measured", "too noisy to tell", "no worse"]
_GRAVEST_FIRST = get_args(Verdict)
_LARGEST_SHARE = 9  # so that 10 is not taken for 1,000% when 10% was meant


@dataclass(frozen=True)
class Judgement:
    map: str
    arm: str
    verdict: Verdict
    reason: str
    details: list[str]
    harms: list[str] = field(default_factory=list)  # The names of those that make it worse.


@dataclass(frozen=True)
class Gate:
    share: float
    verdict: Verdict  # the gravest of all
    judgements: list[Judgement]

    def serial(self) -> dict[str, Any]:
        return serial(self)


def gate(results: AnyResults, share: float) -> Gate:
    """Judge whether each arm does more harm than the first, as `run --fail-if-worse` does.

    An arm is "worse" if it surely loses more than the share allows: in failures, at rest, once
    repaired or in a day. It is also worse if it has more daemons that die, prefixes that are
    missing, loops, or trials that never recover. Where that is not sure it is "too noisy to tell".
    An arm with trials missing is "not measured", and any other "no worse".

    Args:
        results: A run, a campaign or a sweep with at least two arms.
        share: How much more an arm may lose; 0.1 is 10%.

    Returns:
        Its `verdict` is the gravest of its `judgements`, which have one for each map and arm.

    >>> import loadmesh
    >>> scenario = loadmesh.Scenario(maps="ring:6", backend="sim", policies=["best", "uniform"])
    >>> loadmesh.gate(loadmesh.run(scenario, "out", report=False), 0.1).verdict
    'worse'
    """
    result = results.result
    runs = [result] if isinstance(result, RunResult) else list(result.runs.values())
    check_gate(share, min(len(run.arms) for run in runs))
    found = [_judge(run, arm, share) for run in runs for arm in run.arms[1:]]
    if not isinstance(result, RunResult):
        found += [
            Judgement(name, "", "not measured", why, []) for name, why in result.errors.items()
        ]
    return Gate(share, min((each.verdict for each in found), key=_GRAVEST_FIRST.index), found)


def check_gate(share: float, arms: int) -> None:
    if not 0 <= share <= _LARGEST_SHARE:
        raise InputError(
            f"--fail-if-worse takes a share from 0 to {_LARGEST_SHARE}, such as 0.1 for 10%, and "
            f"not {share:g}"
        )
    if arms < 2:
        raise InputError("--fail-if-worse compares arms with the first, so it needs at least two")


def _judge(run: RunResult, arm: ArmResult, share: float) -> Judgement:
    rulings = judge(run, arm, share)
    verdict, reason = _verdict(run, arm, rulings)
    harms = list(with_outcome(rulings, "worse")) if verdict == "worse" else []
    return Judgement(run.map, arm.name, verdict, reason, [*_details(run, arm)], harms)


def _verdict(run: RunResult, arm: ArmResult, rulings: dict[str, Ruling]) -> tuple[Verdict, str]:
    base = run.baseline
    is_base_measured = base.trials or not run.planned_trials
    if is_base_measured and (harms := with_outcome(rulings, "worse")):
        return "worse", _reasons(harms)
    if not run.planned_trials:
        return "not measured", "no failure was tried"
    if (finished := min(arm.trials, base.trials)) < run.planned_trials:
        return "not measured", f"only {finished} of {run.planned_trials} trials finished"
    if doubts := with_outcome(rulings, "too noisy to tell"):
        return "too noisy to tell", _reasons(doubts)
    if (faults := arm.doubts.failed_attempts) > base.doubts.failed_attempts:
        return (
            "too noisy to tell",
            f"{_reasons(rulings)}, but a fault ended {count(faults, 'attempt')}",
        )
    return "no worse", _reasons(rulings)


def _reasons(rulings: dict[str, Ruling]) -> str:
    return "; and ".join(f"it {ruling.reason}" for ruling in rulings.values())


def _details(run: RunResult, arm: ArmResult) -> Iterator[str]:
    yield from dict.fromkeys([*run.baseline.doubts.problems, *arm.doubts.problems])
    yield from dict.fromkeys(str(d) for d in arm.doubts.deaths if d.when == "stopping")
    yield from (explain(run, trial) for trial in arm.doubts.unrecovered)
    yield describe_blind_spots(run)
