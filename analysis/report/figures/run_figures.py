"""The plots in the report of one run."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.report.figures import style
from analysis.results.run import Results, measurements_of

BARS = 15


def failure_label(results: Results, name: str) -> str:
    return style.shorten(results.result.label(name))


def load_check(results: Results, arm: str) -> Figure:
    routers = results.routers.query("arm == @arm").sort_values("lc_installed", ascending=False)
    rank = np.arange(1, len(routers) + 1)
    figure, axes = style.canvas()
    axes.plot(rank, routers["lc_installed"], label="true, from the routes in use", **style.line(0))
    if not results.record.demand:  # networkx knows no traffic
        marks = {"color": style.GREY, "markersize": 4, "label": "networkx, from the map"}
        axes.plot(rank, routers["lc_networkx"], "x", **marks)  # type: ignore[arg-type]
    if routers["lc_online"].notna().any():
        axes.plot(
            rank,
            routers["lc_online"],
            ".",
            color=style.colour(1),
            label="as each router computed it",
        )
    axes.set(xlabel="routers, the busiest first", ylabel="load centrality")
    axes.legend()
    return figure


def load_average(results: Results) -> Figure:
    figure, axes = style.canvas()
    for number, arm in enumerate(results.result.arms):
        if arm.load.lc_rank_correlation is not None:
            routers = results.routers[results.routers["arm"] == arm.name]
            label = f"{arm.name}: rank correlation {arm.load.lc_rank_correlation:.2f}"
            marks = style.dots(number) | {"linestyle": "", "alpha": 0.8, "label": label}
            axes.plot(routers["lc_installed_mean"], routers["lc_online_mean"], **marks)
    axes.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8, zorder=0)
    axes.set(xlabel="true load centrality", ylabel="as each router computed it")
    axes.legend()
    return figure


def broken_paths(results: Results, trial: int) -> Figure:
    figure, axes = style.canvas()
    for arm, trials in enumerate(measurements_of(results).trials):
        if trial in trials:
            loss = trials[trial].loss
            # Thousands of steps would only swell the file.
            grid = np.linspace(0, loss.dumped_until, 600)
            exact = np.append([0, 0], loss.paths.curve.at(grid).sum(axis=1))
            name = results.record.arms[arm].name
            axes.step(
                np.append([-0.5, 0], grid), exact, where="post", label=name, **style.line(arm)
            )
            axes.plot(loss.dump_times, loss.dumped.sum(axis=1), linestyle="", **style.dots(arm))
    axes.set(xlabel="seconds since the failure", ylabel="broken paths")
    axes.legend()
    return figure


def loss_by_failure(results: Results) -> Figure:
    measured, arms = measurements_of(results), [arm.name for arm in results.record.arms]
    means = pd.DataFrame(
        {
            name: pd.DataFrame(measured.undelivered(arm)).mean(axis=1)
            for arm, name in enumerate(arms)
        }
    )
    means = means.loc[means.max(axis=1).dropna().nlargest(BARS).index]
    names = [results.record.failures[number].name for number in means.index]
    figure, axes = style.canvas(3.2)
    width = 0.8 / len(arms)
    for number, arm in enumerate(arms):
        places = np.arange(len(names)) + (number + 0.5) * width - 0.4
        hatch = ("", "///", "...", "xx")[number % 4]  # for print without colour
        bars = {"color": style.colour(number), "hatch": hatch, "edgecolor": "white", "linewidth": 0}
        axes.bar(places, means[arm], width, label=arm, **bars)  # type: ignore[arg-type]
    style.name_ticks(axes, [failure_label(results, name) for name in names])
    axes.set(xlabel="what failed", ylabel=f"undelivered {results.result.unit}")
    axes.legend()
    return figure


def timers(results: Results) -> Figure:
    figure, axes = style.canvas(2.6)
    for number, arm in enumerate(results.record.arms):
        routers = results.routers[results.routers["arm"] == arm.name]
        marks = style.dots(number) | {"linestyle": "", "alpha": 0.8, "label": arm.name}
        axes.plot(routers["lc_installed"], routers["hello_interval"], **marks)
    axes.set(xlabel="load centrality", ylabel="mean hello interval (s)", ylim=(0, None))
    axes.legend(ncols=2)
    return figure
