"""The one list of harms by which an arm is set against the first. Advice and gate both go by it."""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from scipy.special import bdtrc

from analysis.loss.statistics import Estimate, weighted_sum
from analysis.phrases import amount, count, less_or_more, share
from analysis.results.arm.at_rest import NOTEWORTHY
from analysis.results.arm.doubts import LASTING_LOOP
from analysis.results.arm.result import ArmResult
from analysis.results.model import RunResult
from analysis.results.wording.full_links import describe_full_link

Outcome = Literal["worse", "too noisy to tell", "no worse", "better"]
_CHANCE = 0.05
_BUSIEST = 60.0  # Seconds between failures, where no rate is given. No network has them oftener.
NEGLIGIBLE = 0.001  # The share of all traffic that the choice between two like detours may cost.


class Ruling(NamedTuple):
    """What one harm says of an arm. The reason reads on from the arm's name."""

    outcome: Outcome
    reason: str


class _Case(NamedTuple):
    run: RunResult
    arm: ArmResult
    base: ArmResult
    allowed: float  # How much more the arm may lose; 0.1 is 10%.


_Rule = Callable[[_Case], Ruling | None]


def judge(
    run: RunResult, arm: ArmResult, allowed: float = 0.0, harms: dict[str, _Rule] | None = None
) -> dict[str, Ruling]:
    """Rule on each harm of which the run has something to say, the gravest first.

    A loss in failures and a loss at rest are weighed together. One that the other surely outweighs
    is left out.
    """
    case = _Case(run, arm, run.baseline, allowed)
    rulings = {name: ruling for name, rule in (harms or HARMS).items() if (ruling := rule(case))}
    for name in _outweighed(case, rulings):
        rulings.pop(name, None)
    return rulings


def is_decided_at_rest(run: RunResult, arm: ArmResult) -> bool:
    """Whether the loss in failures says the opposite of that at rest, and is outweighed by it."""
    return bool(arm.undelivered.compared_trials) and "in failures" not in judge(run, arm)


def with_outcome(rulings: dict[str, Ruling], outcome: Outcome) -> dict[str, Ruling]:
    return {name: ruling for name, ruling in rulings.items() if ruling.outcome == outcome}


def _deaths(case: _Case) -> Ruling | None:
    # A program that cannot even start has not been measured.
    own, usual = (
        [death for death in arm.doubts.deaths if death.when != "starting"]
        for arm in (case.arm, case.base)
    )
    example = f" ({(own or usual)[0]})" if own or usual else ""
    return _by_count(case, len(own), len(usual), f"had {count(len(own), 'daemon')} die", example)


def _no_routes(case: _Case) -> Ruling | None:
    own, usual = (arm.doubts.unrouted_boots for arm in (case.arm, case.base))
    return _by_count(case, own, usual, f"never found working routes in {count(own, 'boot')}")


def _missing_prefixes(case: _Case) -> Ruling | None:
    own, usual = (arm.rest.rest_missing_routes for arm in (case.arm, case.base))
    if own is None or usual is None:
        return None
    return _by_count(case, own, usual, f"lacks {count(own, 'route')} to further prefixes")


def _unrecovered(case: _Case) -> Ruling | None:
    own, usual = (arm.doubts.not_recovered_trials for arm in (case.arm, case.base))
    what = f"left paths broken at the time-out of {case.run.timeout:g} s in {count(own, 'trial')}"
    return _by_count(case, own, usual, what)


def _loops(case: _Case) -> Ruling | None:
    own, usual = (arm.doubts.looping_trials for arm in (case.arm, case.base))
    what = f"sent traffic in a loop for over {LASTING_LOOP:g} s in {count(own, 'trial')}"
    return _by_count(case, own, usual, what)


def _broken_rules(case: _Case) -> Ruling | None:
    own, usual = (arm.doubts.broken_rules for arm in (case.arm, case.base))
    example = f" ({(own or usual)[0].breach.text})" if own or usual else ""
    trials, usual_trials = (len({each.trial for each in broken}) for broken in (own, usual))
    return _by_count(
        case, trials, usual_trials, f"broke a rule in {count(trials, 'trial')}", example
    )


def _by_count(case: _Case, own: int, usual: int, what: str, example: str = "") -> Ruling | None:
    """Where the baseline has the trouble too, the arm must have more than chance explains."""
    if not (own or usual):
        return None
    reason = f"{what}, against {f'{usual:,}' if usual else 'none'} under {case.base.name}{example}"
    if own <= usual:
        return Ruling("no worse", reason)
    is_sure = not usual or bdtrc(own - 1, own + usual, 0.5) < _CHANCE
    return Ruling("worse" if is_sure else "too noisy to tell", reason)


def _at_rest(case: _Case) -> Ruling | None:
    own = case.arm.rest
    usual = case.base.rest
    values = own.rest_undelivered_share.value, usual.rest_undelivered_share.value
    if None in values or not any(values):
        return None
    reason = (
        f"loses {share(values[0])} of all traffic while nothing fails, against {share(values[1])} "
        f"under {case.base.name}"
    )
    excess = own.excess_over(usual, max(case.allowed, NOTEWORTHY))
    return Ruling(_outcome(excess, usual.excess_over(own)), reason)


def _once_repaired(case: _Case) -> Ruling | None:
    """The new routes may cross a link that is full or lossy, for as long as the failure lasts."""
    own = case.arm.undelivered.share_once_repaired.value
    usual = case.base.undelivered.share_once_repaired.value
    if own is None or usual is None or not (own or usual):
        return None
    difference = case.arm.undelivered.excess_once_repaired
    margin = max(case.allowed, NOTEWORTHY) * min(own, usual) + NEGLIGIBLE
    reason = (
        f"goes on losing {share(own)} of all traffic once a failure is repaired, against "
        f"{share(usual)} under {case.base.name}"
    )
    if own > usual and (full := case.arm.congestion.full_links):
        reason += f" ({describe_full_link(case.run, full[0])})"
    return Ruling(_outcome(_less(difference, 1, margin), _less(difference, -1, margin)), reason)


def _in_a_day(case: _Case) -> Ruling | None:
    own = case.arm.undelivered.per_day
    usual = case.base.undelivered.per_day
    if None in (own.value, usual.value) or not (own.value or usual.value):
        return None
    reason = (
        f"loses {amount(own.value)} {case.run.unit} in a whole day, against {amount(usual.value)} "
        f"under {case.base.name}"
    )
    excess = weighted_sum((1, own), (-1 - case.allowed, usual))
    return Ruling(_outcome(excess, weighted_sum((1, usual), (-1, own))), reason)


def _in_failures(case: _Case) -> Ruling | None:
    run, arm, base, allowed = case
    gain, interval = arm.undelivered.reduction
    if not arm.undelivered.compared_trials:
        return None
    if gain is None:
        own = arm.undelivered.per_failure
        if not own.value:
            return Ruling("no worse", f"lost no traffic to a failure, and nor did {base.name}")
        outcome: Outcome = "worse" if own.is_surely_positive else "too noisy to tell"
        return Ruling(outcome, f"lost traffic to failures, where {base.name} lost none")
    loss = f"lost {less_or_more(gain)} than {base.name} in failures{run.source_of_loss}"
    if interval is None:
        return Ruling(
            "too noisy to tell", f"{loss}, but one trial gives no interval; add --repeats"
        )
    loss += f" (95% interval: {less_or_more(interval.high)} to {less_or_more(interval.low)})"
    limit = f"{100 * allowed:g}% more"
    if -interval.high > allowed:
        # The first arm's loss is then only a lower bound, and the true excess is smaller.
        if base.doubts.not_recovered_trials > arm.doubts.not_recovered_trials:
            return Ruling("too noisy to tell", f"{loss}, but {base.name} did not always recover")
        return Ruling("worse", f"{loss}, which is surely over {limit}")
    if -interval.low <= allowed:
        outcome = "better" if interval.low > 0 else "no worse"
        return Ruling(outcome, f"{loss}, which is surely within {limit}")
    remedy = "a larger mix:N" if arm.undelivered.basis == "sample" else "more --repeats"
    return Ruling(
        "too noisy to tell", f"{loss}, which may or may not be over {limit}; try {remedy}"
    )


# These can also be judged between arms of different runs.
UNPAIRED_HARMS: dict[str, _Rule] = {
    "deaths": _deaths,
    "no routes": _no_routes,
    "missing prefixes": _missing_prefixes,
    "at rest": _at_rest,
    "unrecovered": _unrecovered,
    "loops": _loops,
    "rules": _broken_rules,
}
HARMS: dict[str, _Rule] = UNPAIRED_HARMS | {
    "once repaired": _once_repaired,
    "in a day": _in_a_day,
    "in failures": _in_failures,
}


def _outcome(excess: Estimate, saving: Estimate) -> Outcome:
    """`excess` is the loss beyond what is allowed, and `saving` that by which it is better."""
    if excess.is_surely_positive:
        return "worse"
    if saving.is_surely_positive:
        return "better"
    return "too noisy to tell" if (excess.value or 0) > 0 else "no worse"


def _less(estimate: Estimate, sign: int, margin: float) -> Estimate:
    return weighted_sum((sign, estimate), (-1, Estimate.of_loss(margin, 0.0)))


def _outweighed(case: _Case, rulings: dict[str, Ruling]) -> Iterable[str]:
    """Name the rulings that point against the sum of the loss in failures and at rest.

    That sum is the day's, if it is known. Otherwise it is that of the busiest network, so that the
    loss at rest, which never stops, is not traded for a gain in failures that may be rare.
    """
    parts = ["in failures", "at rest"]
    total = rulings["in a day"].outcome if "in a day" in rulings else _in_a_busy_network(case)
    if "in a day" not in rulings:
        is_for_rest = "at rest" in rulings and rulings["at rest"].outcome == total
        parts = ["in failures"] if is_for_rest else []
    against = {"better": ("worse", "too noisy to tell"), "worse": ("better",)}.get(total, ())
    return [name for name in parts if name in rulings and rulings[name].outcome in against]


def _in_a_busy_network(case: _Case) -> Outcome:
    run = case.run
    traffic = run.total_demand or run.nodes * (run.nodes - 1)
    # The intervals are left out, as the ruling at rest has to be sure anyway.
    own, usual = (
        _BUSIEST * traffic * (arm.rest.rest_undelivered_share.value or 0.0)
        + (arm.undelivered.per_failure.value or 0.0)
        for arm in (case.arm, case.base)
    )
    return "worse" if own > usual else "better"
