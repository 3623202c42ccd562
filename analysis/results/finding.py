"""A run's finding: one sentence of verdict, and then what a reader must know before quoting it."""

from collections.abc import Iterator
from dataclasses import replace

from agents.policies.budget import BUDGET_TOLERANCE
from analysis.loss.statistics import Estimate
from analysis.phrases import (
    amount,
    count,
    less_or_more,
    listing,
    share,
    with_interval,
)
from analysis.results.arm.result import ArmResult
from analysis.results.judge import NEGLIGIBLE, is_decided_at_rest
from analysis.results.measured_parts import most
from analysis.results.model import RunResult
from analysis.results.wording.full_links import describe_full_link
from analysis.results.wording.warnings import warnings
from analysis.rules.table import RULES

_OVER_BUDGET = "more hellos than the budget"


def in_words(run: RunResult) -> RunResult:
    """Fill in the finding and the warnings."""
    verdicts = []
    if not run.abc or len(run.arms) > 1:
        verdicts += [_of_failures(run), *_of_bounds(run), *_of_kinds(run), *_of_interval(run)]
    verdicts += _of_flows(run)
    if not any(_OVER_BUDGET in each for each in verdicts):
        verdicts += _of_budget(run)
    at_rest = [*_of_rest(run)]
    if at_rest and any(is_decided_at_rest(run, arm) for arm in run.arms[1:]):
        verdicts.insert(0, at_rest.pop())
    harms = _of_restless_routes, _of_longer_paths, _of_repaired_routes, _of_a_day, _of_cut_off
    sentences = [*_of_rules(run), *verdicts, *at_rest]
    sentences += [sentence for each in harms for sentence in each(run)]
    return replace(run, verdict=sentences[0], finding=" ".join(sentences), warnings=warnings(run))


def around_a_table(run: RunResult) -> tuple[str, str]:
    """Give the finding as the words before and after a table, which has the reductions."""
    if not _compared(run):
        return run.finding, ""
    rest = run.finding.replace(_of_failures(run), " ".join(_of_budget(run)))
    return f"{_opening(run, _least_tried(run))}:", rest.replace("  ", " ").strip()


def renamed(run: RunResult, name: str) -> RunResult:
    """Give its map another name, by which it is told from others."""
    return in_words(replace(run, map=name))


def describe_blind_spots(run: RunResult) -> str:
    return f"Not measured: {'; '.join(run.not_measured) or 'nothing that is on the list of harms'}."


def _of_rules(run: RunResult) -> Iterator[str]:
    for arm in run.arms:
        for broken in arm.doubts.broken_rules[:1]:
            demands = RULES[broken.breach.rule].demands
            yield f"In trial {broken.trial}, {arm.name} broke the rule that {demands}."
            yield f"{broken.breach.text}."


def _of_flows(run: RunResult) -> Iterator[str]:
    if not run.abc:
        return
    yield (
        f"On {run.map}, {run.how}, router {run.abc.busiest} forwarded the most distinct flows: "
        f"an active betweenness cardinality (ABC) of {run.abc.flows:,.0f}."
    )
    if shift := run.abc.largest_shift:
        yield (
            f"The largest shift was at {shift.router}, from {shift.before:,.0f} to "
            f"{shift.after:,.0f}, when {shift.failure} failed."
        )
    if (error := most(arm.flows.abc_max_relative_error for arm in run.arms)) is not None:
        yield f"Every count was within {error:.1%} of the exact one."


def _of_failures(run: RunResult) -> str:
    base, *others = run.arms
    if run.cannot_reroute and run.complete:
        return f"On {run.map} nothing can be rerouted: every path is the only one between its ends."
    if not run.planned_trials:
        wanted = run.wanted_failures
        why = f"nothing fits the failures {listing(wanted)}" if wanted else "no failure was planned"
        return f"On {run.map} {why}; only the steady state was {run.how}."
    if not base.trials:
        return f"On {run.map} no trial of {base.name} has finished: there is no result."
    if not any(arm.undelivered.per_failure.value for arm in run.arms):
        return (
            f"On {run.map}, over {_extent(run, base)}, no traffic was lost that could be rerouted."
        )
    compared = _compared(run)
    if not compared:
        losses = "; ".join(_own_loss(run, arm) for arm in run.arms if arm.trials)
        alone = "" if any(arm.trials for arm in others) else ", with nothing to compare"
        return f"{_opening(run, base)}, {losses}{alone}."
    clauses = [_comparison(arm, base) + _breach(arm, ", but sent") for arm in compared]
    clauses += filter(None, [_breach(base, f"{base.name} itself sent")])
    return f"{_opening(run, _least_tried(run))}, {'; '.join(clauses)}."


def _opening(run: RunResult, arm: ArmResult) -> str:
    measure = f"undelivered traffic{run.source_of_loss}"
    return f"On {run.map}, in {measure} over {_extent(run, arm)}{run.condition_for(*run.arms)}"


def _compared(run: RunResult) -> list[ArmResult]:
    return [arm for arm in run.arms[1:] if arm.undelivered.reduction.value is not None]


def _least_tried(run: RunResult) -> ArmResult:
    return min(_compared(run), key=lambda arm: arm.undelivered.compared_trials)


def _extent(run: RunResult, arm: ArmResult) -> str:
    failures = arm.undelivered.compared_failures
    trials = arm.undelivered.compared_trials
    text = count(failures, f"{run.how} {'timeline' if run.map_changes else 'failure'}")
    text += "" if run.link_share is None else " from the mix of links and routers"
    return text if trials == failures else f"{text} in {trials} trials an arm"


def _own_loss(run: RunResult, arm: ArmResult) -> str:
    bound = "at least " if arm.doubts.not_recovered_trials else ""
    loss = amount(arm.undelivered.per_failure.value)
    return f"{arm.name} lost {bound}{loss} {run.unit} to a failure{_breach(arm, ', sending')}"


def _comparison(arm: ArmResult, base: ArmResult) -> str:
    gain, interval = arm.undelivered.reduction
    assert gain is not None
    bound = ""
    own, other = (bool(each.doubts.not_recovered_trials) for each in (arm, base))
    if own != other:  # the one that was cut short would have lost more
        bound = "at least " if own == (gain < 0) else "at most "
    claim = f"{arm.name} lost {bound}{less_or_more(gain)} than {base.name}"
    if interval is None:
        return f"{claim}, but one trial cannot tell that from noise"
    bounds = f"(95% interval of the reduction: {interval.low:z.1%} to {interval.high:z.1%})"
    is_noise = interval.low <= 0 <= interval.high
    return f"{claim}, which is within noise {bounds}" if is_noise else f"{claim} {bounds}"


def _breach(arm: ArmResult, lead: str) -> str:
    excess = arm.cost.hello_budget_excess or 0
    return f"{lead} {excess:.0%} {_OVER_BUDGET}" if excess > BUDGET_TOLERANCE else ""


def _of_budget(run: RunResult) -> Iterator[str]:
    if breaches := listing(filter(None, (_breach(arm, f"{arm.name} sent") for arm in run.arms))):
        yield f"But {breaches}."


def _of_bounds(run: RunResult) -> Iterator[str]:
    cut_short = [(arm.name, n) for arm in run.arms if (n := arm.doubts.not_recovered_trials)]
    if cut_short:
        trials = listing(f"{count(number, 'trial')} of {name}" for name, number in cut_short)
        yield (
            f"{trials} had not recovered at the time-out of {run.timeout:g} s, so that loss is "
            "only a lower bound."
        )


def _of_kinds(run: RunResult) -> Iterator[str]:
    clauses = []
    for arm in _compared(run):
        kinds = [each for each in arm.undelivered.by_kind if each.reduction.value is not None]
        if len(kinds) < 2:
            continue
        figures = listing(f"{less_or_more(k.reduction.value or 0)} on {k.kind}" for k in kinds)
        worse = [each.kind for each in kinds if each.reduction.is_surely_negative]
        harm = f", so it is clearly worse on {listing(worse)}" if worse else ""
        clauses.append(f"{arm.name} lost {figures}{harm}")
    if clauses:
        yield f"Taken apart, {'; '.join(clauses)}."


def _of_interval(run: RunResult) -> Iterator[str]:
    if any(arm.undelivered.basis == "failures" for arm in _compared(run)):
        yield (
            "Without two repeats to show this run's own noise, the interval is the wider one for "
            "other failures like these."
        )


def _of_rest(run: RunResult) -> Iterator[str]:
    shares = [(arm.name, arm.rest.rest_undelivered_share.value) for arm in run.arms]
    if not any(value for _, value in shares):
        return
    each = listing(f"{share(value)} under {name}" for name, value in shares if value is not None)
    worse = [arm.name for arm in run.arms[1:] if arm.rest.is_clearly_worse_than(run.baseline.rest)]
    verb = "is" if len(worse) == 1 else "are"
    harm = f", so {listing(worse)} {verb} clearly worse at rest" if worse else ""
    yield f"While nothing fails, the traffic that does not arrive is {each}{harm}."


def _of_restless_routes(run: RunResult) -> Iterator[str]:
    base = run.baseline
    restless = [arm for arm in run.arms[1:] if arm.rest.is_restless_beside(base.rest)]
    if restless:
        each = listing(
            f"{arm.name} changes {amount(arm.rest.rest_route_changes_per_hour)}" for arm in restless
        )
        usual = amount(base.rest.rest_route_changes_per_hour)
        yield (
            f"Routes are restless while nothing fails: {each} routes an hour, against {usual} "
            f"under {base.name}."
        )


def _of_longer_paths(run: RunResult) -> Iterator[str]:
    """On bad links, routes leave the map's shortest paths by design."""
    longer = [
        f"{(arm.rest.rest_stretch or 1) - 1:.1%} more under {arm.name}"
        for arm in run.arms
        if (arm.rest.rest_stretch or 1) > 1 + NEGLIGIBLE
        and not arm.rest.rest_undelivered_share.value
    ]
    if longer:
        yield f"The paths in use are not the map's shortest, and cost {listing(longer)}."


def _of_repaired_routes(run: RunResult) -> Iterator[str]:
    """Say what is lost for as long as a failure lasts, if that is more than at rest."""
    shares = [(arm, arm.undelivered.share_once_repaired.value) for arm in run.arms]
    beyond = ((value or 0) - (arm.rest.rest_undelivered_share.value or 0) for arm, value in shares)
    if max(beyond) > NEGLIGIBLE:
        each = listing(f"{share(value)} under {arm.name}" for arm, value in shares)
        yield f"For as long as a repaired failure lasts, the traffic that is still lost is {each}."
    if full := [link for arm in run.arms for link in arm.congestion.full_links]:
        worst = max(full, key=lambda link: link.dropped_share)
        yield f"At the worst, {describe_full_link(run, worst)}."


def _of_a_day(run: RunResult) -> Iterator[str]:
    days: list[tuple[float, str, Estimate]] = [
        (day.value, arm.name, day)
        for arm in run.arms
        if (day := arm.undelivered.per_day).value is not None
    ]
    if days and run.failures_per_hour is not None:
        each = ", ".join(f"{name} {with_interval(day)}" for _, name, day in sorted(days))
        window = max(arm.rest.window_seconds or 0 for arm in run.arms)
        yield (
            f"From {count(run.failures_per_hour, 'such failure')} an hour, and the loss seen in "
            f"{window:g} s at rest, a day would cost, in {run.unit}: {each}."
        )
        if vague := listing(name for _, name, day in days if day.is_vague):
            yield (
                f"For {vague} that interval is too wide to say anything, as so short a window "
                "cannot rule out rare losses at rest; a longer one narrows it."
            )


def _of_cut_off(run: RunResult) -> Iterator[str]:
    if not run.cut_off:
        return
    worst = run.cut_off[0]
    stranded = (
        f"cuts off {len(worst.routers):,} of {run.nodes:,} routers "
        f"({listing(map(run.label, worst.routers), most=3)})"
    )
    if len(run.cut_off) == 1:
        yield f"The failure of {run.label(worst.failure)} {stranded}."
    else:
        yield (
            f"{len(run.cut_off):,} failures split the map, and the worst, of "
            f"{run.label(worst.failure)}, {stranded}."
        )
    text = "No routing can help the pairs that are cut off, and no loss here counts them"
    if mean := run.cut_off_pairs_per_failure:
        text += f"; over all links and routers they are {amount(mean)} to a failure"
    yield f"{text}."
