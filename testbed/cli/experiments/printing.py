"""How the results of experiments look in a terminal."""

import sys
from pathlib import Path

from analysis.loss.statistics import Estimate
from analysis.phrases import amount, share, with_interval
from analysis.report.pages import interval, number, percent
from analysis.results.advice import on_campaign, on_frontier, on_run, on_sweep
from analysis.results.campaign_result import CampaignResult
from analysis.results.comparison import Comparison
from analysis.results.finding import around_a_table, describe_blind_spots
from analysis.results.frontier import Frontier
from analysis.results.gate import Gate
from analysis.results.model import RunResult
from analysis.results.opening import AnyResults
from analysis.results.sweep_result import SweepResult, spoken
from analysis.results.wording.checks import three_checks
from testbed.cli.common import print_json, print_table

# The terminal shows no more than these. The report has them all.
_MOST_WARNINGS = 20
_MOST_MAPS = 10


def show_results(
    results: AnyResults, folder: Path, as_json: bool, gate: Gate | None = None
) -> None:
    result = results.result
    of_map = f"{result.map}, " if isinstance(result, RunResult) else ""
    _warn([of_map + text for text in result.warnings])
    if as_json:
        print_json(results.summary | ({"gate": gate.serial()} if gate else {}))
        return
    if isinstance(result, RunResult):
        _print_run(result)
        print(_legend(result), result.failed, sep="\n")
        print(describe_blind_spots(result))
        if result.abc:
            print("", *three_checks(result), sep="\n")
        _advise(on_run(result).sentence, " ".join(around_a_table(result)))
    elif isinstance(result, SweepResult):
        _print_sweep(result)
    else:
        print_campaign(result)
    print(f"Report: {folder / 'report.html'}")
    for each in gate.judgements if gate else ():
        print(f"Gate, {each.map}{each.arm and ', '}{each.arm}: {each.verdict}, as {each.reason}.")


def show_frontier(frontier: Frontier, folder: Path, as_json: bool) -> None:
    _warn(frontier.warnings)
    if as_json:
        print_json(frontier.serial())
        return
    print(frontier.finding)
    loss = f"{frontier.unit} {frontier.period}"
    print_table(
        ["arm", "hello (s)", loss, "packets/s", "bytes/s", "bytes a repair"],
        (
            [
                point.name,
                f"{point.hello:g}",
                with_interval(frontier.loss(point)),
                number(point.total_packets_per_second, 1),
                number(point.total_bytes_per_second),
                number(point.bytes_per_repair),
            ]
            for point in sorted(frontier.points, key=lambda each: each.total_packets_per_second)
        ),
    )
    _advise(on_frontier(frontier).sentence, frontier.finding)
    print(f"Report: {folder / 'report.html'}")


def show_comparison(comparison: Comparison, as_json: bool) -> None:
    _warn(comparison.warnings)
    if as_json:
        print_json(comparison.serial())
        return
    for folder, run in comparison.runs:
        print(f"{folder}: ", end="")
        _print_run(run)
        print()
    print_table(
        ["first, second", "failures", "undelivered, first", "second", "reduction", "95% interval"],
        (
            [
                f"{match.first}, {match.second}",
                match.failures,
                amount(match.first_undelivered),
                amount(match.second_undelivered),
                percent(match.undelivered_reduction.value),
                interval(match.undelivered_reduction.interval),
            ]
            for match in comparison.matches
        ),
    )


def _advise(sentence: str, finding: str) -> None:
    """Print the advice last, where the eye falls, unless it only repeats the finding."""
    if sentence not in finding:
        print(f"\n{sentence}")


def _warn(warnings: list[str]) -> None:
    for text in warnings[:_MOST_WARNINGS]:
        print(f"warning: {text}", file=sys.stderr)
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        print(f"warning: {more:,} more are in the report and in --json", file=sys.stderr)


def _print_run(run: RunResult) -> None:
    opening, rest = around_a_table(run)
    print(opening)
    titles = ["undelivered", "reduction", "95% interval", "longest outage (s)", "loss in dumps"]
    loses_at_rest = any(arm.rest.rest_undelivered_share.value for arm in run.arms)
    print_table(
        ["arm", "trials", *titles, "hellos/s", "packets/s", "bytes/s"]
        + ["lost at rest"] * loses_at_rest,
        (
            [
                arm.name,
                arm.trials,
                amount(arm.undelivered.per_failure.value),
                *_reduction(arm.undelivered.reduction, is_baseline=arm is run.baseline),
                number(arm.extremes.worst_outage_seconds, 2),
                number(arm.broken.loss),
                number(arm.cost.hellos_per_second),
                number(arm.cost.control_packets_per_second),
                number(arm.cost.control_bytes_per_second),
            ]
            + [share(arm.rest.rest_undelivered_share.value)] * loses_at_rest
            for arm in run.arms
        ),
    )
    if rest:
        print(rest)


def _reduction(gain: Estimate, *, is_baseline: bool = False) -> tuple[str, str]:
    return ("baseline", "") if is_baseline else (percent(gain.value), interval(gain.interval))


def _legend(run: RunResult) -> str:
    unit = "all that one router sends to another in one second"
    if run.traffic:
        unit = f"one unit of the traffic ({run.traffic}) for one second"
    return (
        f"Undelivered is the mean loss that a failure adds, in {run.unit}; each is {unit}.\n"
        "The dumps count broken paths every 0.5 s. The rates are the whole network's at rest."
    )


def _print_sweep(sweep: SweepResult) -> None:
    print_table(
        ["arm", *sweep.vary, "undelivered", "reduction", "95% interval", "at rest", "packets/s"],
        (
            [
                gain.name,
                *map(spoken, gain.setting.values()),
                amount(gain.undelivered_per_failure.value),
                *_reduction(gain.undelivered_reduction, is_baseline=gain.is_baseline),
                share(gain.rest_undelivered_share),
                number(gain.control_packets_per_second),
            ]
            for gain in sweep.gains
        ),
    )
    over_maps = " All figures are means over the maps." * sweep.is_over_maps
    print(f"Undelivered is what a failure adds, in {sweep.first.unit}.{over_maps}")
    if sweep.caveats:
        print(sweep.caveats)
    print(f"\n{on_sweep(sweep).sentence}")


def print_campaign(campaign: CampaignResult) -> None:
    first = campaign.first
    if len(campaign.runs) <= _MOST_MAPS:
        compared = [title for arm in first.arms[1:] for title in (arm.name, "95% interval")]
        print_table(
            [f"{first.how} map", "routers", f"{first.baseline.name}, {first.unit}", *compared],
            (
                [
                    run.map,
                    run.nodes,
                    amount(run.baseline.undelivered.per_failure.value),
                    *(
                        cell
                        for arm in run.arms[1:]
                        for cell in _reduction(arm.undelivered.reduction)
                    ),
                ]
                for run in campaign.runs.values()
            ),
        )
        print()
    print_table(
        ["arm, failures", "maps", "median reduction", "least", "greatest", "worst map"],
        (
            [
                f"{each.name}, {each.kind or 'all'}",
                each.maps,
                *map(percent, (each.median, each.least, each.greatest)),
                each.worst_map,
            ]
            for each in campaign.overall
        ),
    )
    if campaign.caveats:
        print(campaign.caveats)
    print(f"\n{on_campaign(campaign).sentence}")
