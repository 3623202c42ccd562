"""The plots of the flows that a run's routers counted."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.report.figures import style
from analysis.results.run import Results

_SHIFTS = 20


def draw_accuracy(axes: Axes, exact: Floats, estimated: Floats, error: float) -> None:
    ends = np.array([0, np.nanmax(np.append(exact, 1))])
    band = {"color": style.GREY, "alpha": 0.25, "linewidth": 0, "label": "three standard errors"}
    axes.fill_between(ends, ends * (1 - 3 * error), ends * (1 + 3 * error), **band)  # type: ignore[arg-type]
    axes.plot(exact, estimated, linestyle="", **style.dots(0))
    axes.set(xlabel="exact count", ylabel="estimated flows (ABC)")
    axes.legend()


def counts_at_rest(results: Results) -> pd.DataFrame:
    """Return the first arm's routers, with their flow counts and their load."""
    rows = results.routers.dropna(subset="abc")
    return rows[rows["arm"] == rows["arm"].iloc[0]]


def against_truth(results: Results) -> Figure:
    figure = Figure(figsize=(6.8, 3), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    counts, routers = results.abc, counts_at_rest(results)
    draw_accuracy(left, counts["exact"], counts["abc"], counts["standard_error"].iloc[0])
    right.plot(routers["lc_installed"], routers["abc"], linestyle="", **style.dots(0))
    right.set(xlabel="load centrality")
    return figure


def shift(results: Results, after: pd.DataFrame) -> Figure:
    routers = counts_at_rest(results).set_index("router")
    routers["after"] = after.set_index("router")["abc"]
    moved = (routers["after"] - routers["abc"]).abs().nlargest(_SHIFTS).index
    routers = routers.loc[moved].sort_values("abc", ascending=False)
    figure, axes = style.canvas(3.0)
    places = np.arange(len(routers))
    axes.vlines(places, routers["abc"], routers["after"], color=style.GREY, linewidth=1)
    axes.plot(places, routers["abc"], linestyle="", label="at rest", **style.dots(0))
    axes.plot(places, routers["after"], linestyle="", label="after the failure", **style.dots(1))
    style.name_ticks(axes, routers["label"])
    axes.set(ylabel="flows (ABC)")
    axes.legend()
    return figure
