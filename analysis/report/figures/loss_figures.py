"""Figures of the traffic that was lost: by failure, and over time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.loss.broken_paths import Curve
from analysis.report.figures import style
from analysis.report.figures.selection import one_map, require, trial_in_each_arm
from analysis.results.run import Results, measurements_of

BARS = 15
_POINTS = 240


def loss_by_failure(results: Results, ax: Axes | None = None) -> Axes:
    """Draw what each arm left undelivered, for the 15 failures that cost most."""
    require(len(one_map(results).trials), "no trial has finished")
    measured, arms = measurements_of(results), results.record.arms
    by_arm = [pd.DataFrame(measured.undelivered(arm)).mean(axis=1) for arm in range(len(arms))]
    means = pd.concat(by_arm, axis=1)
    means = means.loc[means.max(axis=1).dropna().nlargest(BARS).index]
    names = [results.record.failures[number].name for number in means.index]
    width, ax = 0.8 / len(arms), style.given_or_new(ax)
    for number, arm in enumerate(arms):
        places = np.arange(len(names)) + (number + 0.5) * width - 0.4
        hatch = ("", "///", "...", "xx")[number % 4]  # for print without colour
        bars = {"color": style.colour(number), "hatch": hatch, "edgecolor": "white", "linewidth": 0}
        ax.bar(places, means[number], width, label=style.plain(arm.name), **bars)  # type: ignore[arg-type]
    style.name_ticks(ax, map(results.result.label, names))
    ax.set(xlabel="what failed", ylabel=f"undelivered {results.result.unit}")
    ax.legend()
    return ax


def broken_paths(results: Results, ax: Axes | None = None, *, trial: int | None = None) -> Axes:
    """Draw each arm's broken paths over time in one trial. The marks are the dumps."""
    tried, ax = trial_in_each_arm(results, trial), style.given_or_new(ax)
    for each in tried:
        arm, loss = each.part.arm, each.loss
        grid = np.linspace(0, loss.dumped_until, 600)  # Thousands of steps would swell the file.
        exact = np.append([0, 0], loss.paths.curve.at(grid).sum(axis=1))
        name = style.plain(results.record.arms[arm].name)
        ax.step(np.append([-0.5, 0], grid), exact, where="post", label=name, **style.line(arm))
        ax.plot(loss.dump_times, loss.dumped.sum(axis=1), linestyle="", **style.dots(arm))
    ax.set(xlabel="seconds since the failure", ylabel="broken paths")
    ax.legend()
    return ax


def loss_in_trial(results: Results, ax: Axes | None = None, *, trial: int | None = None) -> Axes:
    """Draw each arm's undelivered traffic over time in one trial, with what the links drop."""
    tried, ax = trial_in_each_arm(results, trial), style.given_or_new(ax)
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
    edges, name = np.linspace(0, end, _POINTS + 1), style.plain(results.record.arms[arm].name)
    means = curve.undelivered_between(edges) / np.diff(edges)
    axes.stairs(means, edges, baseline=None, label=name, **style.line(arm))
    axes.set(ylabel="undelivered traffic" if results.result.traffic else "undelivered paths")
    axes.legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
