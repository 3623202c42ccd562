"""The one sentence that a report opens with: which arm to run, and how much it gains."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from agents.policies.budget import BUDGET_TOLERANCE
from analysis.loss.statistics import Estimate, weighted_sum
from analysis.phrases import amount, change, count, listing, rough, traffic_against
from analysis.results.arm.result import ArmResult
from analysis.results.campaign_result import CampaignResult
from analysis.results.comparison import Comparison
from analysis.results.frontier import Frontier
from analysis.results.judge import UNPAIRED_HARMS, Ruling, judge, with_outcome
from analysis.results.model import RunResult
from analysis.results.sweep_result import Gain, SweepResult, spoken
from analysis.results.wording.full_links import describe_full_link

_AS_MANY = 0.05


class Advice(NamedTuple):
    sentence: str
    arm: str | None = None  # the one to run, if that is clear
    is_noisy: bool = False  # more trials might make it clear


def on_run(run: RunResult) -> Advice:
    """Advise the arm that surely loses least, unless it does harm in some other way."""
    base = run.baseline
    rulings = {arm.name: judge(run, arm) for arm in run.arms[1:]}
    gains = {name: with_outcome(each, "better") for name, each in rulings.items()}
    harms = {name: with_outcome(each, "worse") for name, each in rulings.items()}
    rivals = [
        arm
        for arm in run.arms[1:]
        if arm.undelivered.reduction.value is not None or gains[arm.name] or harms[arm.name]
    ]
    if not rivals:
        return Advice(run.verdict)
    rivals.sort(key=lambda arm: _loss(arm, gains[arm.name]))
    better = [arm for arm in rivals if gains[arm.name]]
    if winner := next((arm for arm in better if not harms[arm.name]), None):
        claim = _claim(run, winner, gains[winner.name])
        sentence = f"Run {winner.name}: it {claim}, {_cost(winner, base)}."
        return Advice(sentence + "".join(_caveats(run, winner)), winner.name)
    if better:
        first = better[0]
        gain = _claim(run, first, gains[first.name])
        harm = _claim(run, first, harms[first.name])
        return Advice(f"Keep {base.name}: {first.name} {gain}, but {harm}.", base.name)
    if closest := next((arm for arm in rivals if not harms[arm.name]), None):
        return _on_a_draw(run, closest)
    claim = _claim(run, rivals[0], harms[rivals[0].name])
    caveats = "".join(_caveats(run, base))
    return Advice(f"Run {base.name}: {rivals[0].name} {claim}.{caveats}", base.name)


def _on_a_draw(run: RunResult, arm: ArmResult) -> Advice:
    interval = arm.undelivered.reduction.interval
    is_equal = interval == (0, 0)
    if is_equal:
        claim = f"loses just as much traffic as {run.baseline.name}"
    else:
        doubt = "which may be chance" if interval else "but one trial gives no interval"
        claim = f"{_loses(run, arm)}, {doubt}"
    caveats = "".join(_caveats(run, arm))
    return Advice(f"No clear winner: {arm.name} {claim}.{caveats}", is_noisy=not is_equal)


def _loss(arm: ArmResult, gains: dict[str, Ruling]) -> tuple[float, ...]:
    """Rank arms by a day's loss, then by that at rest, where those surely beat the first arm's."""
    return (
        arm.undelivered.per_day.value or 0.0 if "in a day" in gains else math.inf,
        arm.rest.rest_undelivered_share.value or 0.0 if "at rest" in gains else math.inf,
        -(arm.undelivered.reduction.value or 0.0),
    )


def _claim(run: RunResult, arm: ArmResult, rulings: dict[str, Ruling]) -> str:
    """State the gravest of these rulings. A day's loss only sums others up, and comes last."""
    name = min(rulings, key=lambda name: name == "in a day")
    if name == "in failures" and arm.undelivered.reduction.value is not None:
        return _loses(run, arm)
    return rulings[name].reason + run.condition_for(arm, run.baseline)


def _caveats(run: RunResult, arm: ArmResult) -> Iterator[str]:
    """Say what a reader must know of the arm, though it does not count against it."""
    stuck = {each.name: each.doubts.not_recovered_trials for each in (run.baseline, arm)}
    if trials := listing(f"{count(n, 'trial')} of {name}" for name, n in stuck.items() if n):
        yield f" {trials} did not recover."
    if deaths := arm.doubts.deaths:
        yield f" Under {arm.name}, {deaths[0].summary}."
    if full := arm.congestion.full_links:
        yield f" But {describe_full_link(run, full[0])}."
    if arm.rest.is_restless_beside(run.baseline.rest):
        changes = amount(arm.rest.rest_route_changes_per_hour)
        yield f" Its routes are restless, with {changes} changes an hour while nothing fails."


def on_campaign(campaign: CampaignResult) -> Advice:
    spreads = [each for each in campaign.overall if each.kind is None]
    if not spreads:
        return Advice(campaign.verdict)
    leader = max(spreads, key=lambda each: each.median)
    base = campaign.first.baseline.name
    runs = campaign.runs.values()
    by_map = [judge(run, arm) for run in runs for arm in run.arms if arm.name == leader.name]
    harmed = sum(bool(with_outcome(each, "worse")) for each in by_map)
    helped = sum(bool(with_outcome(each, "better")) for each in by_map)
    condition = campaign.first.condition_for(*campaign.first.arms)
    gain = f"loses {traffic_against(leader.median, base)} on the median map{condition}"
    tally = f"is clearly better on {helped} of {count(max(leader.maps, helped), 'map')}"
    if harmed or 2 * helped <= leader.maps:
        doubt = f", but does harm on {harmed}" if harmed else ""
        sentence = f"No clear winner: {leader.name} {gain}, and {tally}{doubt}."
        return Advice(sentence, is_noisy=not harmed)
    return Advice(f"Run {leader.name}: it {gain}, and {tally}.", leader.name)


def on_sweep(sweep: SweepResult) -> Advice:
    """Say at which values each arm is the one to run."""
    if not sweep.compared:
        return Advice(sweep.verdict)
    places: dict[str | None, list[str]] = {}
    winners: list[Gain] = []
    is_noisy = False
    for step in sweep.steps:
        result = step.result
        advice = on_run(result) if isinstance(result, RunResult) else on_campaign(result)
        places.setdefault(advice.arm, []).append(_as_one([*map(spoken, step.setting.values())]))
        winners += [gain for gain in step.gains()[1:] if gain.name == advice.arm]
        is_noisy |= advice.is_noisy
    keys = _as_one(list(sweep.vary))
    sentences = []
    for arm, where in sorted(places.items(), key=lambda each: each[0] is None):
        verdict = f"Run {arm}" if arm else "No clear winner"
        values = (
            f"{keys} = {listing(where, most=4)}" if len(places) > 1 else f"all values of {keys}"
        )
        claim = _range_of(sweep, [gain for gain in winners if gain.name == arm])
        sentences.append(f"{verdict} at {values}{claim}.")
    return Advice(" ".join(sentences), next(iter(places)) if len(places) == 1 else None, is_noisy)


def _as_one(words: list[str]) -> str:
    return f"({', '.join(words)})" if len(words) > 1 else words[0]


def _range_of(sweep: SweepResult, gains: list[Gain]) -> str:
    if not gains:
        return ""
    reductions = sorted(gain.undelivered_reduction.value or 0 for gain in gains)
    ends = " to ".join(dict.fromkeys(map(change, (reductions[0], reductions[-1]))))
    most = max(gain.packets_against_baseline or 0 for gain in gains)
    cost = f", for up to {most:.1f} times the packets" if most > 1 + _AS_MANY else ""
    return f": against {sweep.baseline} it loses {ends}{sweep.condition}{cost}"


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
        f"{amount(rival.cost('packets'))}{frontier.condition}"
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
    base = next(arm for arm in one.arms if arm.name == match.first)
    own = next(arm for arm in other.arms if arm.name == match.second)
    claim += other.condition_for(own) or one.condition_for(base)
    if _strength(gain)[0]:
        sides = [(first, base), (second, own)]
        (_, loser), (better, winner) = sides if gain.is_surely_positive else sides[::-1]
        if harm := _harm_beside(other, winner, loser):
            return Advice(f"No clear winner: {claim}, but {winner.name} in {better} {harm}.")
        return Advice(f"{better} loses less: {claim}, {_cost(own, base)}.")
    return Advice(f"No clear difference: {claim}, which may be chance.", is_noisy=True)


def _harm_beside(run: RunResult, arm: ArmResult, other: ArmResult) -> str:
    """Judge an arm against one of another run, by the harms that need no pairs of trials."""
    rulings = judge(replace(run, arms=[other, arm]), arm, harms=UNPAIRED_HARMS)
    return next((each.reason for each in with_outcome(rulings, "worse").values()), "")


def _strength(gain: Estimate) -> tuple[bool, float]:
    return gain.is_surely_positive or gain.is_surely_negative, abs(gain.value or 0)


def _loses(run: RunResult, arm: ArmResult) -> str:
    base = run.baseline
    gain = arm.undelivered.reduction
    claim = f"loses {traffic_against(gain.value or 0, base.name)}{run.source_of_loss}"
    return claim + _bounds(gain) + run.condition_for(arm, base)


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
