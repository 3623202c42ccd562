"""The one sentence that a report opens with: which arm to run, and how much it gains."""

from typing import NamedTuple

from agents.policies.budget import BUDGET_TOLERANCE
from analysis.loss.statistics import Estimate, weighted_sum
from analysis.results.arm.result import ArmResult
from analysis.results.campaign_result import CampaignResult
from analysis.results.comparison import Comparison
from analysis.results.frontier import Frontier
from analysis.results.model import RunResult
from analysis.results.wording.phrases import amount, change, count, rough, traffic_against

_AS_MANY = 0.05


class Advice(NamedTuple):
    sentence: str
    arm: str | None = None  # the one to run, if that is clear
    is_noisy: bool = False  # more trials might make it clear


def on_run(run: RunResult) -> Advice:
    """Advise the arm that surely loses least, unless it does harm in some other way."""
    base = run.baseline
    rivals = [arm for arm in run.arms[1:] if arm.undelivered.reduction.value is not None]
    if not rivals:
        return Advice(run.verdict)
    rivals.sort(key=lambda arm: -(arm.undelivered.reduction.value or 0))
    better = [arm for arm in rivals if arm.undelivered.reduction.is_surely_positive]
    if winner := next((arm for arm in better if not _harm(arm, base)), None):
        sentence = f"Run {winner.name}: it {_loses(winner, base)}, {_cost(winner, base)}."
        return Advice(sentence, winner.name)
    if better:
        first = better[0]
        harm = f"{first.name} {_loses(first, base)} in failures, but {_harm(first, base)}"
        return Advice(f"Keep {base.name}: {harm}.", base.name)
    if all(arm.undelivered.reduction.is_surely_negative for arm in rivals):
        return Advice(f"Run {base.name}: {rivals[0].name} {_loses(rivals[0], base)}.", base.name)
    closest = next(arm for arm in rivals if not arm.undelivered.reduction.is_surely_negative)
    sentence = f"No clear winner: {closest.name} {_loses(closest, base)}, which may be chance."
    return Advice(sentence, is_noisy=True)


def on_campaign(campaign: CampaignResult) -> Advice:
    spreads = [each for each in campaign.overall if each.kind is None]
    if not spreads:
        return Advice(campaign.verdict)
    leader = max(spreads, key=lambda each: each.median)
    base = campaign.first.baseline.name
    harmed = sum(
        arm.undelivered.reduction.is_surely_negative or bool(_harm(arm, run.baseline))
        for run in campaign.runs.values()
        for arm in run.arms
        if arm.name == leader.name
    )
    gain = f"loses {traffic_against(leader.median, base)} on the median map"
    tally = f"is clearly better on {leader.clearly_better} of {count(leader.maps, 'map')}"
    if harmed or 2 * leader.clearly_better <= leader.maps:
        doubt = f", but does harm on {harmed}" if harmed else ""
        sentence = f"No clear winner: {leader.name} {gain}, and {tally}{doubt}."
        return Advice(sentence, is_noisy=not harmed)
    return Advice(f"Run {leader.name}: it {gain}, and {tally}.", leader.name)


def on_frontier(frontier: Frontier) -> Advice:
    """Take the arm that is best at most budgets, and set its middle one against the next best."""
    points = [point for point in frontier.points if frontier.loss(point).value]
    best = sorted((p for p in points if p.best_for_packets), key=lambda p: p.cost("packets"))
    if not best or len({point.name for point in points}) < 2:
        return Advice(frontier.finding)
    names = [point.name for point in best]
    own = [point for point in best if point.name == max(names, key=names.count)]
    chosen = own[len(own) // 2]
    others = [point for point in points if point.name != chosen.name]
    least = min(point.cost("packets") for point in others)
    budget = max(chosen.cost("packets"), least) * (1 + _AS_MANY)
    within = (point for point in others if point.cost("packets") <= budget)
    rival = min(within, key=lambda point: frontier.loss(point).value or 0)
    ours = frontier.loss(chosen)
    theirs = frontier.loss(rival)
    claim = (
        f"at {amount(chosen.cost('packets'))} packets a second, {chosen.name} loses "
        f"{traffic_against(1 - (ours.value or 0) / (theirs.value or 1), rival.name)} at "
        f"{amount(rival.cost('packets'))}"
    )
    if not weighted_sum((1, theirs), (-1, ours)).is_surely_positive:
        return Advice(f"No clear winner: {claim}, which may be chance.", is_noisy=True)
    return Advice(f"Run {chosen.name} with a hello every {chosen.hello:g} s: {claim}.", chosen.name)


def on_comparison(comparison: Comparison) -> Advice:
    """Name the greatest difference between the runs, and a clear one before any other."""
    (first, one), (second, other) = comparison.runs
    matches = [m for m in comparison.matches if m.undelivered_reduction.value is not None]
    if not matches:
        why = "share no failure that lost any" if comparison.same_map else "are on different maps"
        return Advice(f"Their loss cannot be compared, as the two runs {why}.")
    match = max(matches, key=lambda each: _strength(each.undelivered_reduction))
    gain = match.undelivered_reduction
    claim = (
        f"{match.second} in {second} loses {traffic_against(gain.value or 0, match.first)} "
        f"in {first}{_bounds(gain)}"
    )
    if _strength(gain)[0]:
        base = next(arm for arm in one.arms if arm.name == match.first)
        cost = _cost(next(arm for arm in other.arms if arm.name == match.second), base)
        better = second if gain.is_surely_positive else first
        return Advice(f"{better} loses less: {claim}, {cost}.")
    return Advice(f"No clear difference: {claim}, which may be chance.", is_noisy=True)


def _strength(gain: Estimate) -> tuple[bool, float]:
    return gain.is_surely_positive or gain.is_surely_negative, abs(gain.value or 0)


def _loses(arm: ArmResult, base: ArmResult) -> str:
    gain = arm.undelivered.reduction
    return f"loses {traffic_against(gain.value or 0, base.name)}{_bounds(gain)}"


def _bounds(gain: Estimate) -> str:
    if gain.interval is None:
        return ""
    low, high = gain.interval
    if 0 < low < high and rough(low) == rough(high):
        return f" (95% interval: {low:.1%} to {high:.1%})"
    ends = f"{rough(low)} to {rough(high)}" if low > 0 else f"{change(high)} to {change(low)}"
    return f" (95% interval: {ends})"


def _cost(arm: ArmResult, base: ArmResult) -> str:
    own, usual = (each.cost.control_packets_per_second for each in (arm, base))
    if not (own and usual):
        return "at a cost that has not been measured"
    if abs(own / usual - 1) <= _AS_MANY:
        excess = arm.cost.hello_budget_excess or 0
        return "for as many packets" + (", but more hellos" if excess > BUDGET_TOLERANCE else "")
    if own >= 1.95 * usual:
        return f"for {own / usual:.1f} times the packets"
    if own > usual:
        return f"for {rough(own / usual - 1)} more packets"
    return f"for {rough(1 - own / usual)} fewer packets"


def _harm(arm: ArmResult, base: ArmResult) -> str:
    """Say why an arm's lower loss in failures is not enough to advise it, if it is not."""
    probed = [each.witness.probe_path_seconds for each in (arm, base)]
    days = weighted_sum((1, arm.undelivered.per_day), (-1, base.undelivered.per_day))
    if arm.rest.is_clearly_worse_than(base.rest):
        return "loses more while nothing fails"
    if days.is_surely_positive:
        return "loses more in a whole day"
    if arm.doubts.not_recovered_trials > base.doubts.not_recovered_trials:
        return "left paths broken at the time-out"
    if arm.witness.probes_agree is False and (probed[0] or 0) > (probed[1] or 0):
        return "lost more of the test packets"
    return ""
