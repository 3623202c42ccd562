"""The reasons to doubt a run's figures."""

from collections.abc import Iterator

from agents.policies.budget import BUDGET_TOLERANCE
from analysis.phrases import amount, count, listing, share
from analysis.results.arm.doubts import LASTING_LOOP
from analysis.results.arm.result import ArmResult
from analysis.results.measured_parts import most
from analysis.results.model import RunResult
from analysis.results.provenance import describe_origin
from analysis.results.wording.full_links import describe_full_link
from analysis.results.wording.unrecovered import explain
from analysis.rules.load import LC_TOLERANCE

USEFUL_RANK_CORRELATION = 0.9
_EXPLAINED = 3  # trials of an arm that did not recover; the report has more
_UNSEEN_LOSS = (
    "; so the results go by the packets, which also see what bursts, a firewall or a busy host drop"
)


def warnings(run: RunResult, *, at_equal_cost: bool = True) -> list[str]:
    """List them all. Unless arms are taken to be `at_equal_cost`, they may send what they like."""
    checks = [_of_trials, _of_probes, _of_links, _of_margin, _of_load]
    checks += [_of_hellos] * at_equal_cost
    found = [
        f"{arm.name}: {note}" for arm in run.arms for each in checks for note in each(run, arm)
    ]
    if len(run.origins) > 1:
        mix = "; ".join(map(describe_origin, run.origins))
        found.append(f"its parts were not all measured by the same version and host: {mix}")
    if len({arm.slowdown for arm in run.arms if arm.slowdown}) > 1:
        found.append("its arms ran at different slowdowns, which favours the more slowed")
    return found


def _of_trials(run: RunResult, arm: ArmResult) -> Iterator[str]:
    doubts = arm.doubts
    yield from dict.fromkeys(doubts.problems)
    if deaths := [death for death in doubts.deaths if death.when == "stopping"]:
        yield str(deaths[0]) + f" (and {len(deaths) - 1:,} more like it)" * (len(deaths) > 1)
    if missing := arm.rest.rest_missing_routes:
        yield f"{count(missing, 'route')} to further prefixes never appeared"
    if arm.trials < run.planned_trials:
        yield f"only {arm.trials} of {run.planned_trials} trials finished"
    if doubts.failed_attempts:
        numbers = ", ".join(map(str, doubts.failed_trials))
        yield (
            f"a fault ended {count(doubts.failed_attempts, 'attempt')} (at trial {numbers}); "
            "what those would have lost is not counted, which may flatter this arm"
        )
    for trials, meaning in (
        (doubts.not_recovered_trials, "had not recovered at the time-out; loss counts until then"),
        (
            doubts.overloaded_trials,
            "ran on an overloaded host, which inflates loss; --clock virtual avoids that",
        ),
        (doubts.looping_trials, f"had a forwarding loop for over {LASTING_LOOP:g} s"),
        (doubts.unsettled_trials, "began before routes were the shortest and at rest"),
    ):
        if trials:
            yield f"{count(trials, 'trial')} {meaning}"
    if broken := doubts.broken_rules:
        cases = (f"{each.breach.rule} in trial {each.trial}" for each in broken)
        yield f"it broke these rules: {listing(cases)}"
    yield from (explain(run, trial) for trial in doubts.unrecovered[:_EXPLAINED])


def _of_probes(run: RunResult, arm: ArmResult) -> Iterator[str]:
    witness = arm.witness
    undelivered = arm.undelivered
    if witness.probes_agree is False:
        probed = witness.probe_demand_seconds if run.traffic else witness.probe_path_seconds
        computed = undelivered.demand_seconds if run.traffic else undelivered.path_seconds
        yield (
            f"the test packets disagree with its undelivered traffic: they lost "
            f"{amount(probed)} {run.unit}, where routes and links account for "
            f"{amount(computed)}{_UNSEEN_LOSS}"
        )
    if witness.rest_probes_agree is False:
        yield (
            f"the test packets disagree with its undelivered traffic at rest: "
            f"{share(witness.rest_probe_loss_share)} of them were lost, where routes and "
            f"links account for {share(witness.rest_computed_share)}{_UNSEEN_LOSS}"
        )


def _of_links(run: RunResult, arm: ArmResult) -> Iterator[str]:
    if full := arm.congestion.full_links:
        more = f"; links are full in {count(len(full) - 1, 'more case')}" if full[1:] else ""
        yield describe_full_link(run, full[0]) + more


def _of_margin(run: RunResult, arm: ArmResult) -> Iterator[str]:
    interval = arm.undelivered.reduction.interval
    margin = (interval.high - interval.low) / 2 if interval else 0.0
    if run.margin and margin > run.margin + 1e-9:
        remedy = "; only a larger mix:N can narrow it" if arm.undelivered.basis == "sample" else ""
        yield f"its margin is {margin:.2%}, where {run.margin:.2%} was wanted{remedy}"


def _of_load(_: RunResult, arm: ArmResult) -> Iterator[str]:
    load = arm.load
    if (load.lc_max_relative_error or 0) > LC_TOLERANCE:
        yield (
            f"the routers' figures for the traffic that they forward are up to "
            f"{load.lc_max_error:.3g} units off"
        )
    if False in (load.lc_networkx_agrees, load.lc_networkx_routes_agrees):
        error = most([load.lc_networkx_max_error, load.lc_networkx_routes_max_error])
        yield (
            "the graph library networkx disagrees with the routers on the traffic that they "
            f"forward, by {error:.3g} units"
        )
    if load.lc_rank_correlation is not None and load.lc_rank_correlation < USEFUL_RANK_CORRELATION:
        yield (
            "the routers know poorly which of them forward most traffic (a rank correlation of "
            f"{load.lc_rank_correlation:.2f}, where 1 is the true order), so their timers may be "
            "wrong"
        )
    if drops := arm.flows.capture_drops:
        yield f"the flow counters missed {count(drops, 'packet')}, and read low"


def _of_hellos(run: RunResult, arm: ArmResult) -> Iterator[str]:
    own = arm.cost.hellos_per_second
    usual = run.baseline.cost.hellos_per_second
    is_meant = arm.own_hello != run.baseline.own_hello
    if own and usual and not is_meant and abs(own / usual - 1) > BUDGET_TOLERANCE:
        yield f"its hello rate is {own / usual - 1:+.1%} against {run.baseline.name}"
