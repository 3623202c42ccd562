"""The plots of the flows that a run's routers counted."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.arrays import Floats
from analysis.report.figures import style
from analysis.report.figures.selection import one_map, require
from analysis.results.run import Results

_SHIFTS = 20


def draw_accuracy(axes: Axes, exact: Floats, estimated: Floats, error: float) -> None:
    ends = np.array([0, np.nanmax(np.append(exact, 1))])
    band = {"color": style.GREY, "alpha": 0.25, "linewidth": 0, "label": "three standard errors"}
    axes.fill_between(ends, ends * (1 - 3 * error), ends * (1 + 3 * error), **band)  # type: ignore[arg-type]
    axes.plot(exact, estimated, linestyle="", **style.dots(0))
    axes.set(xlabel="exact count", ylabel="estimated flows (ABC)")
    axes.legend()


def flow_accuracy(results: Results, ax: Axes | None = None) -> Axes:
    """Draw each router's estimate of the flows that it forwarded against the exact count."""
    require(len(counts := one_map(results).abc), "the routers counted no flows")
    ax = style.given_or_new(ax)
    draw_accuracy(ax, counts["exact"], counts["abc"], counts["standard_error"].iloc[0])
    return ax


def flows_by_load(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the flows that each router counted at rest against its load centrality."""
    routers = _counts_at_rest(results)
    ax = style.given_or_new(ax)
    ax.plot(routers["lc_installed"], routers["abc"], linestyle="", **style.dots(0))
    ax.set(xlabel="load centrality", ylabel="estimated flows (ABC)")
    return ax


def flow_shift(results: Results, ax: Axes | None = None, *, trial: int | None = None) -> Axes:
    """Draw the counts of flows that moved most in one trial, at rest and after its failure."""
    routers = _counts_at_rest(results).set_index("router")
    counts = results.abc
    after = counts[counts["trial"].notna() if trial is None else counts["trial"] == trial]
    require(len(after), "no flows were counted after that failure")
    routers["after"] = after.drop_duplicates("router").set_index("router")["abc"]
    moved = (routers["after"] - routers["abc"]).abs().nlargest(_SHIFTS).index
    routers = routers.loc[moved].sort_values("abc", ascending=False)
    places = np.arange(len(routers))
    ax = style.given_or_new(ax)
    ax.vlines(places, routers["abc"], routers["after"], color=style.GREY, linewidth=1)
    ax.plot(places, routers["abc"], linestyle="", label="at rest", **style.dots(0))
    ax.plot(places, routers["after"], linestyle="", label="after the failure", **style.dots(1))
    style.name_ticks(ax, routers["label"])
    ax.set(ylabel="flows (ABC)")
    ax.legend()
    return ax


def _counts_at_rest(results: Results) -> pd.DataFrame:
    """Return the first arm's routers, with their flow counts and their load."""
    require("abc" in one_map(results).routers, "the routers counted no flows")
    rows = results.routers.dropna(subset="abc")
    return rows[rows["arm"] == rows["arm"].iloc[0]]
