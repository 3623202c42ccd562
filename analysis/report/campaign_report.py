"""The report of a campaign: the loss reduction on each of its maps."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from analysis.record import storage
from analysis.report import pages
from analysis.report.figures import style
from analysis.results.campaign import CampaignResults
from analysis.results.model import RunResult


def write_campaign_report(results: CampaignResults) -> None:
    folder, campaign, picture = results.folder, results.result, None
    pages.write_table(folder, "arms", results.arms)
    pages.write_table(folder, "trials", results.trials)
    if campaign.overall:
        pages.write_table(folder, "overall", pd.DataFrame(results.summary["overall"]))
        caption = (
            f"The reduction of undelivered traffic against {campaign.first.baseline.name}, on each "
            "map that lost any, with 95% intervals. The axis ends at twice the loss."
        )
        with style.styled():
            figure = _reductions(list(campaign.runs.values()))
            picture = style.save(figure, folder, "reductions", caption)
    pages.write_page(folder / "report.html", "campaign.html", campaign=campaign, picture=picture)
    storage.write_json(folder / "summary.json", results.summary)


def _reductions(runs: list[RunResult]) -> Figure:
    runs = [run for run in runs if run.baseline.undelivered.reduction.value is not None]
    runs.sort(key=lambda run: run.arms[-1].undelivered.reduction.value or 0)
    labelled, others = len(runs) <= 40, len(runs[0].arms) - 1
    figure, axes = style.canvas(1.2 + 0.14 * (1 + others) * len(runs) if labelled else 5)
    for arm in range(1, others + 1):
        shift = (arm - (others + 1) / 2) * 0.6 / others
        gains = [(y - shift, run.arms[arm].undelivered.reduction) for y, run in enumerate(runs)]
        if spans := [(y, *gain.interval) for y, gain in gains if gain.interval]:
            (rows, lows, highs), alpha = zip(*spans, strict=True), 0.6 if labelled else 0.15
            axes.hlines(rows, lows, highs, color=style.colour(arm), linewidth=1, alpha=alpha)
        dots = [(gain.value, y) for y, gain in gains if gain.value is not None]
        marks = style.dots(arm) | {"linestyle": "", "label": runs[0].arms[arm].name}
        axes.plot([x for x, _ in dots], [y for _, y in dots], **marks)
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    names = [style.shorten(run.map, 24) for run in runs if labelled]
    axes.set_yticks(range(len(names)), names)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel="reduction of undelivered traffic", xlim=(max(axes.get_xlim()[0], -1), None))
    figure.legend(loc="outside upper center", ncols=4)
    return figure
