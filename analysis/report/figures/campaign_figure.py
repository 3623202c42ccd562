"""The figures of a campaign: the reduction of loss on each of its maps."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from analysis.phrases import change
from analysis.report.figures import style
from analysis.report.figures.colours import looks_of
from analysis.report.figures.labels import add_label
from analysis.report.figures.selection import require
from analysis.results.campaign import CampaignResults
from analysis.results.model import RunResult

_LABELLED = 40


def reductions(results: CampaignResults, ax: Axes | None = None) -> Axes:
    """Draw each arm's reduction of undelivered traffic on each map, with its 95% interval."""
    runs = _compared(results)
    ax = style.given_or_new(ax)
    labelled = len(runs) <= _LABELLED
    others = len(runs[0].arms) - 1
    looks = looks_of(runs[0].arms)
    for arm in range(1, others + 1):
        look = looks[name := runs[0].arms[arm].name]
        shift = (arm - (others + 1) / 2) * 0.6 / others
        gains = [(y - shift, run.arms[arm].undelivered.reduction) for y, run in enumerate(runs)]
        if spans := [(y, *gain.interval) for y, gain in gains if gain.interval]:
            rows, lows, highs = zip(*spans, strict=True)
            alpha = 0.6 if labelled else 0.15
            ax.hlines(rows, lows, highs, color=look.colour, linewidth=1, alpha=alpha)
        dots = [(gain.value, y) for y, gain in gains if gain.value is not None]
        marks = look.dots() | {"label": style.plain(name)}
        ax.plot([x for x, _ in dots], [y for _, y in dots], **marks)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    names = [style.shorten(run.map, 24) for run in runs if labelled]
    ax.set_yticks(range(len(names)), names)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="reduction of undelivered traffic", xlim=(max(ax.get_xlim()[0], -1), None))
    style.legend_above(ax)
    return ax


def spread_over_maps(results: CampaignResults, ax: Axes | None = None) -> Axes:
    """Draw a row for each arm, with a mark for its reduction on each map, and the median."""
    runs = _compared(results)
    ax = style.given_or_new(ax)
    names = [arm.name for arm in runs[0].arms[1:]]
    scatter = np.random.default_rng(0)
    for row, name in enumerate(names):
        found = [run.arms[row + 1].undelivered.reduction.value for run in runs]
        if gains := [gain for gain in found if gain is not None]:
            marks = looks_of(runs[0].arms)[name].dots(3 if len(gains) > _LABELLED else 5)
            rows = row + scatter.uniform(-0.2, 0.2, len(gains))
            ax.plot(np.maximum(gains, -1), rows, alpha=0.6, **marks)
            ax.vlines(median := max(float(np.median(gains)), -1), row - 0.3, row + 0.3, "black")
            add_label(ax, (median, row - 0.3), change(float(np.median(gains))), needed=True)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.set_yticks(range(len(names)), [style.shorten(name, 24) for name in names])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel=f"less traffic lost than under {style.shorten(runs[0].baseline.name)}")
    ax.set(ylim=(len(names) - 0.5, -0.6), xlim=(min(ax.get_xlim()[0], -0.05), 1.02))
    return ax


def height_for(results: CampaignResults) -> float:
    runs = _compared(results)
    return 1.2 + 0.14 * len(runs[0].arms) * len(runs) if len(runs) <= _LABELLED else 5


def _compared(results: CampaignResults) -> list[RunResult]:
    require(isinstance(results, CampaignResults), "this figure is of a run on several maps")
    require(results.result.overall, "no arm could be compared with the first")
    runs = results.result.runs.values()
    lossy = [run for run in runs if run.baseline.undelivered.reduction.value is not None]
    return sorted(lossy, key=lambda run: run.arms[-1].undelivered.reduction.value or 0)
