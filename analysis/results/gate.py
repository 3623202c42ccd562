"""The regression gate: does any arm surely lose more than the first, by over a given share?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args

from analysis.results.arm.result import ArmResult
from analysis.results.campaign import CampaignResults
from analysis.results.model import RunResult
from analysis.results.run import Results
from analysis.results.wording.phrases import count, less_or_more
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


@dataclass(frozen=True)
class Gate:
    share: float
    verdict: Verdict  # the gravest of all
    judgements: list[Judgement]

    def serial(self) -> dict[str, Any]:
        return serial(self)


def gate(results: Results | CampaignResults, share: float) -> Gate:
    """Judge whether each arm loses more traffic than the first, as `run --fail-if-worse` does.

    An arm is "worse" if its whole 95% interval lies beyond the share, or if one of its trials never
    recovered. It is "no worse" if the whole interval lies within the share. In between it is "too
    noisy to tell", and an arm with trials missing is "not measured".

    Args:
        results: A run or a campaign with at least two arms.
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
    check_gate(share, len(runs[0].arms))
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
    verdict, reason = _verdict(run, arm, share)
    return Judgement(run.map, arm.name, verdict, reason, [*_details(run, arm)])


def _verdict(run: RunResult, arm: ArmResult, share: float) -> tuple[Verdict, str]:
    base = run.baseline
    if stuck := arm.doubts.not_recovered_trials:
        too = ", and so had some of the first arm's" if base.doubts.not_recovered_trials else ""
        return "worse", f"{count(stuck, 'trial')} had not recovered after {run.timeout:g} s{too}"
    if not run.planned_trials:
        return "not measured", "no failure was tried"
    if (finished := min(arm.trials, base.trials)) < run.planned_trials:
        return "not measured", f"only {finished} of {run.planned_trials} trials finished"
    verdict, reason = _by_loss(arm, base, share)
    if verdict == "no worse" and (faults := arm.doubts.failed_attempts):
        return "too noisy to tell", f"{reason}, but a fault ended {count(faults, 'attempt')}"
    return verdict, reason


def _by_loss(arm: ArmResult, base: ArmResult, share: float) -> tuple[Verdict, str]:
    gain, interval = arm.undelivered.reduction
    if gain is None:
        own = arm.undelivered.per_failure
        if not own.value:
            return "no worse", f"neither it nor {base.name} lost any traffic"
        verdict: Verdict = "worse" if own.is_surely_positive else "too noisy to tell"
        return verdict, f"it lost traffic, where {base.name} lost none"
    loss = f"it lost {less_or_more(gain)} than {base.name}"
    if interval is None:
        return "too noisy to tell", f"{loss}, but one trial gives no interval; add --repeats"
    loss += f" (95% interval: {less_or_more(interval.high)} to {less_or_more(interval.low)})"
    limit = f"{100 * share:g}% more"
    if -interval.high > share:
        # The first arm's loss is then only a lower bound, and the true excess is smaller.
        if base.doubts.not_recovered_trials:
            return "too noisy to tell", f"{loss}, but {base.name} did not always recover"
        return "worse", f"{loss}, which is surely over {limit}"
    if -interval.low <= share:
        return "no worse", f"{loss}, which is surely within {limit}"
    remedy = "a larger mix:N" if arm.undelivered.basis == "sample" else "more --repeats"
    return "too noisy to tell", f"{loss}, which may or may not be over {limit}; try {remedy}"


def _details(run: RunResult, arm: ArmResult) -> Iterator[str]:
    yield from dict.fromkeys([*run.baseline.doubts.problems, *arm.doubts.problems])
    yield from (explain(run, trial) for trial in arm.doubts.unrecovered)
