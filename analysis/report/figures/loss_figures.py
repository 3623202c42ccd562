"""Figures of the traffic that was lost: by failure, and over time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from analysis.arrays import Floats
from analysis.loss.broken_paths import Curve
from analysis.report.figures import style
from analysis.report.figures.colours import looks_of
from analysis.report.figures.selection import one_map, require, trial_in_each_arm
from analysis.results.arm.extremes import spell_lengths
from analysis.results.measured_parts import MeasuredTrial
from analysis.results.run import Results, measurements_of

BARS = 12
_BAND = (0.1, 0.9)
_POINTS = 240


def loss_by_failure(results: Results, ax: Axes | None = None) -> Axes:
    """Draw what each arm left undelivered, for the 12 failures that cost most."""
    require(len(one_map(results).trials), "no trial has finished")
    measured = measurements_of(results)
    arms = results.record.arms
    by_arm = [pd.DataFrame(measured.undelivered(arm)).mean(axis=1) for arm in range(len(arms))]
    means = pd.concat(by_arm, axis=1)
    means = means.loc[means.max(axis=1).dropna().nlargest(BARS).index]
    names = [results.record.failures[number].name for number in means.index]
    height = 0.8 / len(arms)
    ax = style.given_or_new(ax)
    for number, (name, look) in enumerate(looks_of(arms).items()):
        places = np.arange(len(names)) + (number + 0.5) * height - 0.4
        ax.barh(places, means[number], height, label=style.plain(name), color=look.colour)
    labels = [style.shorten(results.result.label(name), 36) for name in names]
    ax.set_yticks(range(len(names)), labels)
    ax.set(xlabel=f"undelivered {results.result.unit}", ylabel="what failed")
    ax.set_ylim(len(names) - 0.4, -0.6)
    style.legend_above(ax)
    return ax


def broken_paths(results: Results, ax: Axes | None = None, *, trial: int | None = None) -> Axes:
    """Draw each arm's broken paths over time: the mean of its trials, and a band for most of them.

    With `trial`, draw that one alone, with the dumps as marks.
    """
    require(len(one_map(results).trials), "no trial has finished")
    ax = style.given_or_new(ax)
    looks = list(looks_of(results.record.arms).items())
    if trial is None:
        arms = [list(trials.values()) for trials in measurements_of(results).trials if trials]
    else:
        arms = [[each] for each in trial_in_each_arm(results, trial)]
    times = np.linspace(0, _time_shown([each for tried in arms for each in tried]), _POINTS)
    for tried in arms:
        name, look = looks[tried[0].part.arm]
        broken = np.array([each.loss.paths.curve.at(times).sum(axis=1) for each in tried])
        weights = _weights(tried)
        mean = np.average(broken, axis=0, weights=weights)
        ax.plot(times, mean, label=style.plain(name), **look.line())
        if trial is None:
            band = np.quantile(broken, _BAND, axis=0, weights=weights, method="inverted_cdf")
            ax.fill_between(times, *band, color=look.colour, alpha=0.15, linewidth=0)
        else:
            ax.plot(tried[0].loss.dump_times, tried[0].loss.dumped.sum(axis=1), **look.dots())
    ax.set(
        xlabel="seconds since the failure", ylabel="broken paths", xlim=(0, None), ylim=(0, None)
    )
    style.legend_above(ax)
    return ax


def outages(results: Results, ax: Axes | None = None) -> Axes:
    """Draw how each arm's outages are distributed: the share of broken paths back after a time."""
    arms = measurements_of(one_map(results)).trials
    spreads = [spell_lengths(list(trials.values())) for trials in arms]
    require(any(len(lengths) for lengths, _ in spreads), "no path broke")
    ax = style.given_or_new(ax)
    shares = np.linspace(0, 1, _POINTS + 1)
    for (name, look), (lengths, paths) in zip(
        looks_of(results.record.arms).items(), spreads, strict=True
    ):
        if len(lengths):
            seconds = np.quantile(lengths, shares, weights=paths, method="inverted_cdf")
            ax.plot(seconds, shares, label=style.plain(name), **look.line())
            ax.plot(seconds[-1], 1, clip_on=False, **look.dots())
    ax.set(xlabel="a path's outage, in seconds", ylabel="paths repaired by then")
    ax.set(xlim=(0, None), ylim=(0, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend_above(ax)
    return ax


def _weights(tried: list[MeasuredTrial]) -> Floats:
    """Under a mix, a trial counts by the share of all failures that it stands for."""
    return np.array([each.failure.weight or 1.0 for each in tried])


def _time_shown(tried: list[MeasuredTrial]) -> float:
    """End a little after the last repair."""
    repairs = [
        each.loss.repaired_at or each.loss.dumped_until
        for each in tried
        if each.loss.repaired_at != 0
    ]
    return 1.1 * max(repairs, default=1.0)


def loss_in_trial(results: Results, ax: Axes | None = None, *, trial: int | None = None) -> Axes:
    """Draw each arm's undelivered traffic over time in one trial, with what the links drop."""
    tried = trial_in_each_arm(results, trial)
    ax = style.given_or_new(ax)
    for each in tried:
        loss = each.loss.headline
        _draw_loss(results, ax, each.part.arm, loss.curve, loss.duration)
    ax.set(xlabel="seconds since the failure")
    return ax


def loss_at_rest(results: Results, ax: Axes | None = None) -> Axes:
    """Draw each arm's undelivered traffic over the time in which nothing was made to fail."""
    rests = measurements_of(one_map(results)).rest
    losses = {arm: rest.headline for arm, rest in rests.items() if rest.headline}
    require(losses, "no arm has been measured at rest")
    ax = style.given_or_new(ax)
    for arm, loss in losses.items():
        _draw_loss(results, ax, arm, loss.curve, loss.window)
    ax.set(xlabel="seconds in which nothing was made to fail")
    return ax


def _draw_loss(results: Results, axes: Axes, arm: int, curve: Curve, end: float) -> None:
    """Draw means over short steps, so that a brief spike is neither missed nor overdrawn."""
    edges = np.linspace(0, end, _POINTS + 1)
    name = results.record.arms[arm].name
    means = curve.undelivered_between(edges) / np.diff(edges)
    look = looks_of(results.record.arms)[name]
    axes.stairs(means, edges, baseline=None, label=style.plain(name), **look.line())
    axes.set(ylabel="undelivered traffic" if results.result.traffic else "undelivered paths")
    style.legend_above(axes)
