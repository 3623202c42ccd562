"""The figure of a campaign: the reduction of loss on each of its maps."""

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from analysis.report.figures import style
from analysis.report.figures.selection import require
from analysis.results.campaign import CampaignResults
from analysis.results.model import RunResult

_LABELLED = 40


def reductions(results: CampaignResults, ax: Axes | None = None) -> Axes:
    """Draw each arm's reduction of undelivered traffic on each map, with its 95% interval."""
    require(isinstance(results, CampaignResults), "this figure is of a run on several maps")
    require(results.result.overall, "no arm could be compared with the first")
    runs, ax = _compared(results), style.given_or_new(ax)
    labelled, others = len(runs) <= _LABELLED, len(runs[0].arms) - 1
    for arm in range(1, others + 1):
        shift = (arm - (others + 1) / 2) * 0.6 / others
        gains = [(y - shift, run.arms[arm].undelivered.reduction) for y, run in enumerate(runs)]
        if spans := [(y, *gain.interval) for y, gain in gains if gain.interval]:
            (rows, lows, highs), alpha = zip(*spans, strict=True), 0.6 if labelled else 0.15
            ax.hlines(rows, lows, highs, color=style.colour(arm), linewidth=1, alpha=alpha)
        dots = [(gain.value, y) for y, gain in gains if gain.value is not None]
        marks = style.dots(arm) | {"linestyle": "", "label": style.plain(runs[0].arms[arm].name)}
        ax.plot([x for x, _ in dots], [y for _, y in dots], **marks)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    names = [style.shorten(run.map, 24) for run in runs if labelled]
    ax.set_yticks(range(len(names)), names)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="reduction of undelivered traffic", xlim=(max(ax.get_xlim()[0], -1), None))
    ax.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax


def height_for(results: CampaignResults) -> float:
    runs = _compared(results)
    return 1.2 + 0.14 * len(runs[0].arms) * len(runs) if len(runs) <= _LABELLED else 5


def _compared(results: CampaignResults) -> list[RunResult]:
    runs = results.result.runs.values()
    lossy = [run for run in runs if run.baseline.undelivered.reduction.value is not None]
    return sorted(lossy, key=lambda run: run.arms[-1].undelivered.reduction.value or 0)
