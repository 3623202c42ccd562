"""The report of a campaign: the loss reduction on each of its maps."""

from collections import Counter
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from analysis.loss.finding import BUDGET_TOLERANCE, unit_of
from analysis.record import storage
from analysis.report import pages
from analysis.report.figures import style
from analysis.results.campaign import CampaignResults


def write_campaign_report(results: CampaignResults) -> None:
    folder, summary = results.folder, results.summary
    pages.write_table(folder, "arms", results.arms)
    pages.write_table(folder, "trials", results.trials)
    names = [arm["name"] for arm in summary["maps"][0]["arms"]]
    unit = unit_of(summary["maps"][0])
    gains = {
        name: [g for run in summary["maps"] if (g := run["arms"][arm][unit.reduction]) is not None]
        for arm, name in enumerate(names)
        if arm
    }
    with style.styled():
        caption = f"Loss reduction against {names[0]}, with 95% intervals."
        picture = (
            style.save(_reductions(summary["maps"]), folder, "reductions", caption)
            if gains
            else None
        )
    pages.write_page(
        folder / "report.html",
        "campaign.html",
        summary=summary,
        names=names,
        unit=unit,
        gains=gains,
        breaches=Counter(
            arm["name"]
            for run in summary["maps"]
            for arm in run["arms"]
            if (arm["hello_budget_excess"] or 0) > BUDGET_TOLERANCE
        ),
        picture=picture,
    )
    storage.write_json(folder / "summary.json", summary)


def _reductions(runs: list[dict[str, Any]]) -> Figure:
    unit = unit_of(runs[0])
    runs = sorted(runs, key=lambda run: run["arms"][-1][unit.reduction] or 0)
    labelled, others = len(runs) <= 40, len(runs[0]["arms"]) - 1
    figure, axes = style.canvas(1.2 + 0.14 * (1 + others) * len(runs) if labelled else 5)
    for arm in range(1, others + 1):
        rows = [
            (y - (arm - (others + 1) / 2) * 0.6 / others, run["arms"][arm])
            for y, run in enumerate(runs)
        ]
        rows = [(y, figures) for y, figures in rows if figures[unit.reduction] is not None]
        spans = [(y, *figures[unit.interval]) for y, figures in rows if figures[unit.interval]]
        if spans:
            axes.hlines(*zip(*spans, strict=True), color=style.colour(arm), linewidth=1, alpha=0.6)
        marks = style.dots(arm) | {"linestyle": "", "label": runs[0]["arms"][arm]["name"]}
        axes.plot([figures[unit.reduction] for _, figures in rows], [y for y, _ in rows], **marks)
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    axes.set_yticks(
        range(len(runs)) if labelled else [],
        [style.shorten(r["map"], 24) for r in runs if labelled],
    )
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel="loss reduction", xlim=(max(axes.get_xlim()[0], -1), None))
    figure.legend(loc="outside upper center", ncols=4)
    return figure
